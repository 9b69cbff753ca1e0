"""Seeded trials of the readers. For more, set MAINTOPT_FUZZ to a number of trials."""

import os

import pytest
from fuzz.trials import run, trial


@pytest.mark.parametrize("seed", range(int(os.environ.get("MAINTOPT_FUZZ", 150))))
def test_any_input_gets_an_answer_or_a_refusal(seed, scratch_folder):
    run(*trial(seed))
