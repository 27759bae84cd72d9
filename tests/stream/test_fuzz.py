"""A short run of the fuzzer. tools/fuzz.py makes the long ones."""

import fuzzing
import pytest


@pytest.mark.slow
@pytest.mark.parametrize(
    ("trial", "count"), [("parse", 1500), ("decode", 100), ("surface", 100), ("zip", 500)]
)
def test_a_damaged_case_gives_a_result_or_our_error(trial, count, tmp_path):
    results = sum(fuzzing.succeeds(trial, number, tmp_path) for number in range(count))
    assert 0.1 * count < results < 0.95 * count  # or the damage is too little, or gets nowhere
