import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from maintopt import InputError, Plan, working_on
from maintopt.errors import options_as_in
from maintopt.plan import history_doubts, recorded
from maintopt.plan.noise import fitted_laws


class Distant(ThreadPoolExecutor):
    """Pickles its replies, as another process would."""

    tasks = 0

    def submit(self, call, *arguments):
        self.tasks += 1
        return super().submit(lambda: pickle.loads(pickle.dumps(call(*arguments))))


@pytest.fixture
def assets(tmp_path, monkeypatch):
    monkeypatch.setattr(recorded, "_FILES_IN_A_BATCH", 1)
    monkeypatch.setattr(recorded, "_GROUPS_IN_A_BATCH", 1)
    monkeypatch.setattr(fitted_laws, "_DRAWS_IN_A_BATCH", 1)
    found = []
    for seed, law in enumerate(("weibull", "lognormal", "gamma")):
        lives = 900 * np.random.default_rng(seed).weibull(3, 12)
        pd.DataFrame({"time": lives}).to_csv(path := tmp_path / f"{law}.csv", index=False)
        costs = {"preventive_cost": 1, "failure_cost": 9}
        found.append({"name": law, "law": law, "records": str(path), **costs})
    return found


def test_workers_give_the_fits_and_refits_of_a_serial_run(assets):
    robust = {"design": "bootstrap", "samples": 8}
    serial = Plan(assets, robust=robust)
    with working_on(2):
        local = Plan(assets, robust=robust)
    with Distant(2) as executor, working_on(scheduler=executor):
        distant = Plan(assets, robust=robust)
    # Three fits and three refits. Files are read where they are.
    assert executor.tasks == 6
    for plan in (local, distant):
        assert [fit.figures() for fit in plan.fits] == [fit.figures() for fit in serial.fits]
        assert (plan.warnings, plan.sources) == (serial.warnings, serial.sources)
        np.testing.assert_equal(plan.factors.levels, serial.factors.levels)


def test_mistakes_come_back_whole_and_in_the_words_of_the_command(assets, tmp_path):
    (tmp_path / "weibull.csv").write_text("time\n5\nsoon\n7\n")
    (tmp_path / "gamma.csv").write_text("time,status\n5,suspended\n7,suspended\n")
    (tmp_path / "lognormal.csv").write_text("this,that\n5,1\n7,2\n")

    def mistakes(workers):
        with pytest.raises(InputError) as caught, options_as_in("command"), working_on(workers):
            Plan(assets)
        return caught.value.mistakes

    assert len(serial := mistakes(1)) == 3
    assert "--" in str(serial[1])
    assert mistakes(2) == serial


def test_workers_find_the_doubts_about_each_history(monkeypatch):
    monkeypatch.setattr(recorded, "_GROUPS_IN_A_BATCH", 1)
    monkeypatch.setattr(history_doubts, "_HISTORIES_IN_A_BATCH", 1)
    rng = np.random.default_rng(0)
    # Minimal repairs of a Weibull life of shape 3, and failures at a constant rate.
    hours = {"patched": lambda h: 900 * h ** (1 / 3), "random": lambda h: 900 * h}
    orders = pd.DataFrame(
        {"asset": f"{model} {unit}", "model": model, "meter": age, "event": "failure"}
        for model, age_at in hours.items()
        for unit in range(8)
        for age in age_at(rng.exponential(size=12).cumsum())
    )
    costs = {"preventive_cost": 1, "failure_cost": 9}
    assets = [{"name": model, "records": orders, **costs} for model in hours]
    with Distant(2) as executor, working_on(scheduler=executor):
        plan = Plan(assets, records={"by": "model", "meter_column": "meter"})
    assert executor.tasks == 4
    (misread,) = (warning for warning in plan.warnings if "clearly better" in warning)
    (constant,) = (warning for warning in plan.warnings if "constant failure rate" in warning)
    assert misread.startswith('the group "patched" of the DataFrame:')
    assert constant.startswith('the group "random" of the DataFrame:')
