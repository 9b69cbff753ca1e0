"""Groups of unlike assets. All data are synthetic."""

import pytest

from maintopt import Group, InputError, Plan, read_plan

A = {"name": "a", "shape": 2.5, "scale": 1000, "preventive_cost": 40, "failure_cost": 300}
B = A | {"name": "b"}
FEED = {"name": "feed", "members": ["a", "b"], "units_needed": 1}
VALVE = {"name": "b", "policy": "proof_test", "mean": 9, "inspection_cost": 1, "downtime_cost": 5}
RESTORED = B | {"policy": "imperfect_repair", "restoration": 0.5, "repair_cost": 5}


def only_problem(assets, groups, **settings):
    with pytest.raises(InputError) as caught:
        Plan(assets, groups=groups, **settings)
    (problem,) = caught.value.problems
    return str(problem)


def test_groups_are_kept_in_their_checked_form():
    plan = Plan([A, RESTORED | {"repairs": 2}], groups=[FEED | {"downtime_cost": 7}])
    expected = (Group("feed", ("a", "b"), 1, 7),)
    assert (
        plan.groups == plan.replace(title="x").groups == plan.with_rows([0, 1]).groups == expected
    )
    assert plan.replace(groups=()).groups == Plan([A]).groups == ()


@pytest.mark.parametrize(
    ("groups", "words"),
    [
        ([FEED | {"members": ["a", "c"]}], '"c" is not an asset'),
        ([FEED | {"members": ["a", "a"]}], '"a" is named twice'),
        ([FEED | {"members": "a"}], "not a list of names"),
        ([FEED | {"units_needed": 3}], "3 is more than the 2 members"),
        ([FEED | {"units_needed": 0.5}], "a whole number"),
        ([FEED | {"units_needed": None}], "units_needed is missing"),
        ([FEED | {"downtime_cost": -1}], "0 or more"),
        ([FEED | {"standby": "cold"}], "not a key of a group"),
        ([FEED, FEED | {"name": "x", "members": ["b"]}], 'member of "feed", at group 1'),
        ([FEED | {"members": ["a"]}, FEED | {"members": ["b"]}], "already the name"),
        (FEED, "not a list of groups"),
    ],
)
def test_a_wrong_group_is_refused(groups, words):
    assert words in only_problem([A, B], groups)


@pytest.mark.parametrize(
    ("rows", "key"),
    [
        ([B | {"count": 2}], "count"),
        ([B | {"count": 2, "units_needed": 1}], "units_needed"),
        ([B | {"failure_time": 1, "downtime_cost": 5}], "downtime_cost"),
        ([B | {"option": "x"}, B | {"option": "y"}], "option"),
        ([VALVE], "policy"),
        ([RESTORED], "repairs"),
    ],
)
def test_an_unfit_member_is_refused_with_its_key(rows, key):
    problem = only_problem([A, *rows], [FEED])
    assert 'group 1, key "members"' in problem
    assert f'asset "b", key "{key}"' in problem


def test_a_member_cannot_become_several_units_by_noise():
    noise = [{"parameter": "count", "levels": [1, 2]}]
    assert "count" in only_problem([A, B | {"count": 1}], [FEED], noise=noise)


def test_a_plan_file_has_groups_and_names_their_lines(tmp_path):
    (tmp_path / "a.csv").write_text("name,rate,preventive_cost,failure_cost\na,1,1,2\nb,1,1,2\n")
    text = 'assets = "a.csv"\n[[group]]\nname = "feed"\nmembers = ["a", "b"]\nunits_needed = {}\n'
    (path := tmp_path / "plan.toml").write_text(text.format(1))
    assert read_plan(path).groups == (Group("feed", ("a", "b"), 1),)
    path.write_text(text.format(3))
    with pytest.raises(InputError, match='line 5, group 1, key "units_needed"'):
        read_plan(path)


def test_members_run_together():
    rarely = {"use_per_year": 760}
    assert Plan([A | rarely, B | rarely], groups=[FEED], time_unit="h").groups
    problem = only_problem([A, B | rarely], [FEED], time_unit="h")
    assert '"b" has a smaller use_per_year than "a"' in problem
