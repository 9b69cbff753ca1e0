from pathlib import Path

import pandas as pd
import pytest

import maintopt


@pytest.mark.parametrize("name", ["calendar", "stability", "simulate"])
@pytest.mark.parametrize("given", ["plan.toml", Path("plan.toml"), pd.DataFrame(), None])
def test_an_analysis_refuses_what_is_not_a_plan(name, given):
    with pytest.raises(maintopt.InputError, match=r"is not a Plan.*read_plan"):
        getattr(maintopt, name)(given)
