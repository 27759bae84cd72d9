"""Jobs on threads give what they give in order."""

import pytest

from texcodec.work import Work


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_a_job_may_itself_map(threads):
    with Work(threads=threads).pooled() as work:
        rows = work.map(lambda a: work.map(lambda b: a * b, range(4)), range(6))
    assert rows == [[a * b for b in range(4)] for a in range(6)]


@pytest.mark.parametrize("failing", range(4))
def test_an_error_reaches_the_caller_from_any_thread(failing):
    with pytest.raises(ZeroDivisionError):
        Work(threads=3).map(lambda n: 1 / (n - failing), range(4))


@pytest.mark.parametrize("threads", [1, 2])
def test_a_job_in_reserve_runs_once_and_fails_only_if_it_is_needed(threads):
    calls = []
    with Work(threads=threads).in_reserve(lambda: calls.append(1) or 7) as result:
        assert result() == 7
    assert calls == [1]
    with Work(threads=threads).in_reserve(lambda: 1 / 0):
        pass
    with (
        Work(threads=threads).in_reserve(lambda: 1 / 0) as result,
        pytest.raises(ZeroDivisionError),
    ):
        result()
