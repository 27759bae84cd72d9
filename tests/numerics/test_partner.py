import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from texcodec.numerics.partner import Partner


def test_two_jobs_run_at_once_and_an_error_reaches_the_caller():
    meeting = threading.Barrier(2, timeout=60)
    with ThreadPoolExecutor(1) as pool:
        partner = Partner(pool)
        for _ in range(3):
            assert sorted(partner.both(meeting.wait, meeting.wait)) == [0, 1]
        with pytest.raises(ZeroDivisionError):
            partner.both(meeting.wait, lambda: meeting.wait() / 0)


def test_the_caller_does_both_jobs_if_the_pool_is_busy_or_absent():
    released, here = threading.Event(), threading.get_ident()
    with ThreadPoolExecutor(1) as pool:
        pool.submit(released.wait, 60)
        for partner in (Partner(pool), Partner(None)):
            assert partner.both(lambda: "first", threading.get_ident) == ["first", here]
        released.set()
