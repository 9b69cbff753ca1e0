"""The replay that checks every calendar does notice a broken rule."""

import pytest
from scheduling import replay

from maintopt import Plan, calendar

PUMP = {"name": "pump", "policy": "minimal_repair", "shape": 2, "scale": 10, "current_age": 0}
PUMP |= {"preventive_cost": 25, "failure_cost": 100, "crew_hours": 4}
DATES = {"start": "2027-01-04", "period": "1 week", "horizon": "8 weeks"}


@pytest.mark.parametrize(
    "stricter",
    [
        {"crew_hours": 3},
        {"blackouts": ["2027-02-08"]},
        {"pins": {"pump": "2027-02-15"}},
        {"cash_per_year": 24},
        {"cash_per_period": 24},
        {"setup_cost": 1},
        {"limits": "each_period"},
    ],
)
def test_a_calendar_fails_under_rules_that_it_was_not_made_for(stricter):
    # Its one job is on 8 February, and the week before has a reliability of exp(−0.09).
    plan = Plan([PUMP], time_unit="weeks", limits={"reliability": 0.93, "mission_time": 1})
    dated = calendar(plan, **DATES)
    with pytest.raises(AssertionError):
        replay.check(dated, **DATES, **stricter)
