"""All that a plan says about uncertainty, checked against its assets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from maintopt.errors import InputError
from maintopt.plan.noise.bootstrap import refit_moves, thin_records
from maintopt.plan.noise.designs import Designer, sample_size
from maintopt.plan.noise.factors import Design, Factors
from maintopt.plan.noise.keys import Noise, Robust, read_noise, read_robust, stated
from maintopt.plan.noise.moves import Move, Roster, factors_of, moves_of
from maintopt.plan.noise.ranges import Ranges
from maintopt.plan.noise.tabled import read_scenarios
from maintopt.plan.recorded import RecordedLife
from maintopt.plan.settings import Locate
from maintopt.plan.table import AssetTable


@dataclass
class Uncertainty:
    """Only `problems` can be relied on unless it is empty."""

    robust: Robust
    noise: tuple[Noise, ...]
    problems: list[str]
    warnings: list[str] = field(default_factory=list)
    factors: Factors | None = None
    design: Design | None = None


def read_uncertainty(
    given: Mapping[str, Any],
    table: AssetTable,
    lives: Sequence[RecordedLife],
    objective: str | None,
    locate: Locate,
    *,
    sound: bool,
) -> Uncertainty:
    """Read `robust` and `noise`. Ranges are checked only if the table is `sound` as stated."""
    robust, problems = read_robust(given.get("robust"), locate)
    entries, noise_problems = read_noise(given.get("noise"), locate)
    found = Uncertainty(robust, tuple(entries.values()), problems + noise_problems)
    if robust.scenarios is not None and (entries or noise_problems):
        found.problems.append(
            f"{locate('robust.scenarios')}: a table of scenarios cannot be combined with "
            "[[noise]]. Remove one of them."
        )
    if not len(table):
        return found
    try:
        if robust.scenarios is not None:
            tabled = read_scenarios(robust.scenarios, Roster(table), objective, sound=sound)
            found.factors, found.design = tabled
        elif entries or robust.design == "bootstrap":
            roster = Roster(table)
            refits = _refits(robust, lives, roster, locate) if sound else []
            found.warnings += thin_records(lives) if refits else []
            _add_noise(found, entries, refits, roster, objective, locate, sound)
        elif not found.problems and (keys := stated(given.get("robust"))):
            found.warnings.append(
                f"{locate(f'robust.{next(iter(keys))}')}: it has no effect without [[noise]] or "
                "scenarios. The answer is the nominal one."
            )
    except InputError as error:
        found.problems += error.problems
    return found


def _refits(
    robust: Robust, lives: Sequence[RecordedLife], roster: Roster, locate: Locate
) -> list[Move]:
    if robust.design != "bootstrap":
        return []
    place, samples = locate("robust.design"), sample_size(robust, len(roster.table), locate)
    if moves := refit_moves(lives, roster, samples, robust.seed, place):
        return moves
    raise InputError(
        f'{place}: "bootstrap" refits records, and no asset has any. Add records = "file.csv" to '
        'an asset or, for [[noise]], use "sample".'
    )


def _add_noise(
    found: Uncertainty,
    entries: Mapping[int, Noise],
    refits: list[Move],
    roster: Roster,
    objective: str | None,
    locate: Locate,
    sound: bool,
) -> None:
    moves, problems = moves_of(entries, roster, locate)
    found.problems += problems
    if not moves and not refits:
        return
    found.factors, twice = factors_of([*moves.values(), *refits], roster)
    if twice:
        raise InputError(*twice)
    ranges = Ranges(roster.table, found.factors, objective)
    if sound and moves:
        found.problems += ranges.box_problems(list(moves.values()))
    if found.robust.design == "table":
        return
    found.design = Designer(found.robust, entries, moves, found.factors, roster, locate).design()

    # Only normal draws leave the box that has just been checked.
    tailed = any(entries[number].distribution == "normal" for number in moves)
    if sound and tailed and found.robust.design in ("sample", "bootstrap") and not found.problems:
        found.problems += ranges.blamed(
            ranges.design_faults(found.design, whole=False),
            [*moves.values(), *refits],
            "a normal draw, which can pass the spread,",
            'Narrow the noise, or use distribution "triangular".',
        )
