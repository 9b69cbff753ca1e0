"""Every answer and every public name of the release still holds."""

import pytest
from compatibility.answers import answer_to, folder_of_plans
from compatibility.comparison import departures, without_prose
from compatibility.interface import PARTS
from compatibility.storage import load

import maintopt

ANSWERS = load("answers")
INTERFACE = load("interface")
CORE = (
    "instances/age.toml",
    "instances/two-units.toml",
    "plans/limited.toml",
    "plans/infeasible.toml",
)


@pytest.fixture(scope="module", autouse=True)
def _among_the_plans():
    with folder_of_plans():
        yield


def assert_kept(name, released, present):
    found = list(departures(released, present, (name,)))
    assert not found, "\n".join(found[:20])


def case(line):
    """Every plan is solved, but only a few go through the other commands in a quick run."""
    command, plan, *_ = [*line.split(), ""]
    is_slow = command in ("stability", "simulate", "frontier", "calendar") and plan not in CORE
    return pytest.param(
        line, id=line.replace("instances/", "")[:90], marks=[pytest.mark.slow] * is_slow
    )


@pytest.mark.parametrize("line", list(map(case, ANSWERS)))
def test_the_command_answers_as_released(line):
    assert_kept(line, ANSWERS[line], without_prose(answer_to(line)))


@pytest.mark.parametrize("part", INTERFACE)
def test_the_interface_is_as_released(part):
    assert_kept(part, INTERFACE[part], PARTS[part]())


def test_the_table_of_a_plan_reads_as_documented():
    table = maintopt.read_plan("instances/age.toml").table
    assert table["scale"][0] == 1000
    assert maintopt.Plan.from_frame(table.to_frame()).table["scale"][0] == 1000
