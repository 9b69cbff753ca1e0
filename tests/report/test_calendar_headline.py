"""The headline of a calendar, for figures that are set by hand."""

from dataclasses import replace

import pytest

import maintopt
from maintopt.report.answers.calendar.findings import verdict

PUMP = {"name": "pump", "policy": "minimal_repair", "shape": 2, "scale": 280, "current_age": 0}
PUMP |= {"preventive_cost": 100, "failure_cost": 400, "preventive_time": 1, "failure_time": 4}
NOISE = {"noise": [{"parameter": "scale", "spread": 0.1}]}


@pytest.mark.parametrize(
    ("plan", "settings", "room", "words"),
    [
        ({}, {}, 209.2 / 365, "can be more than €210 a year cheaper than this one."),
        # 70 km a week are 3,650 a year.
        ({"time_unit": "km"}, {"use_per_period": 70}, 0.1, "more than €365 a year cheaper"),
        ({"time_unit": "h"}, {"use_per_period": 70}, 0.1, "more than €365 a year cheaper"),
        ({"objective": "downtime"}, {}, 0.01, "more than 3.65 days of downtime a year"),
        (
            NOISE | {"robust": {"statistic": "max"}},
            {},
            1,
            "cheaper than this one in the worst case",
        ),
        (NOISE | {"robust": {"statistic": "regret"}}, {}, 0.004, "than 0.4 percentage points."),
    ],
)
def test_what_a_better_calendar_could_save(plan, settings, room, words):
    plan = maintopt.Plan([PUMP], **{"time_unit": "days", "currency": "€"} | plan)
    dated = maintopt.calendar(plan, start="2027-01-04", horizon="4 weeks", **settings)
    assert verdict(dated).startswith("Optimal: ")
    said = verdict(replace(dated, status="feasible", objective=2 + room, bound=2))
    assert "from 2027-01-04 to 2027-01-31" in said
    assert words in said
