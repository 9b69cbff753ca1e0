"""Everything that a plan says about uncertainty, checked against its assets."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from maintopt.errors import InputError, Mistake
from maintopt.plan.columns.headings import Measures
from maintopt.plan.columns.options import Reading
from maintopt.plan.noise.designs import DesignBuilder, sample_size
from maintopt.plan.noise.factors import Design, Factors
from maintopt.plan.noise.fitted_laws import few_failures_warnings, fit_perturbations
from maintopt.plan.noise.keys import (
    FITTED_DESIGNS,
    SAMPLED_DESIGNS,
    read_noise,
    read_robust,
    stated,
)
from maintopt.plan.noise.perturbations import (
    AssetLookup,
    Perturbation,
    factors_of,
    perturbations_of,
)
from maintopt.plan.noise.ranges import RangeChecker
from maintopt.plan.noise.scenario_table import as_scenario_table, read_scenarios
from maintopt.plan.records import RecordedLife
from maintopt.plan.settings import Locate
from maintopt.plan.table import AssetTable


class Uncertainty:
    """The settings `robust` and `noise`, and the factors and design that `apply_to` makes of them.

    The attributes can be relied on only while `problems` is empty.
    """

    def __init__(self, given: Mapping[str, Any], locate: Locate, reading: Reading) -> None:
        self._locate, self._stated_keys = locate, stated(given.get("robust"))
        read_table = partial(as_scenario_table, reading=reading)
        self.robust, robust_problems = read_robust(given.get("robust"), locate, read_table)
        self.noise, noise_problems = read_noise(given.get("noise"), locate)
        self.problems = robust_problems + noise_problems
        self.warnings: list[str] = []
        self.factors: Factors | None = None
        self.design: Design | None = None
        if self.robust.scenarios is not None and (self.noise or noise_problems):
            problem = "a table of scenarios cannot be combined with [[noise]]."
            place = locate("robust.scenarios")
            self.problems.append(Mistake(place, problem, "Remove one of them.", "scenarios"))

    @property
    def measures(self) -> Measures:
        """The unit of time and the warnings of the table of scenarios, if there is one."""
        return Measures({}) if self.robust.scenarios is None else self.robust.scenarios.measures

    def apply_to(
        self, table: AssetTable, fits: Sequence[RecordedLife], objective: str | None, *, valid: bool
    ) -> None:
        """Make the factors and design. Ranges are checked only if the stated table is `valid`."""
        if not len(table):
            return
        lookup = AssetLookup(table)
        try:
            if self.robust.scenarios is not None:
                found = read_scenarios(self.robust.scenarios, lookup, objective, valid=valid)
                self.factors, self.design = found
            elif self.noise or self.robust.design in FITTED_DESIGNS:
                refits = self._refits(fits, lookup) if valid else []
                self._apply_noise(refits, lookup, objective, valid)
            elif not self.problems and self._stated_keys:
                place = self._locate(f"robust.{next(iter(self._stated_keys))}")
                self.warnings.append(
                    f"{place}: it has no effect without [[noise]] or scenarios. The answer is the "
                    "nominal one."
                )
        except InputError as error:
            self.problems += error.mistakes
        design = None if self.factors is None else self.robust.design
        self.warnings += few_failures_warnings(fits, design)

    def _refits(self, fits: Sequence[RecordedLife], lookup: AssetLookup) -> list[Perturbation]:
        if self.robust.design not in FITTED_DESIGNS:
            return []
        place = self._locate("robust.design")
        samples = sample_size(self.robust, len(lookup.table), self._locate)
        if refits := fit_perturbations(fits, lookup, self.robust, samples, place):
            return refits
        design = self.robust.design
        use = "refits" if design == "bootstrap" else "draws laws from"
        raise InputError.at(
            place,
            f'"{design}" {use} records, and no asset has any.',
            'Add records = "file.csv" to an asset or, for [[noise]], use "sample".',
            "design",
            design,
        )

    def _apply_noise(
        self, refits: list[Perturbation], lookup: AssetLookup, objective: str | None, valid: bool
    ) -> None:
        perturbations, problems = perturbations_of(self.noise, lookup, self._locate)
        self.problems += problems
        if not (with_refits := [*perturbations.values(), *refits]):
            return
        self.factors, overlaps = factors_of(with_refits, lookup)
        if overlaps:
            raise InputError(*overlaps)
        checker = RangeChecker(lookup.table, self.factors, objective)
        if valid and perturbations:
            self.problems += checker.box_problems(list(perturbations.values()))
        if self.robust.design == "table":
            return
        builder = DesignBuilder(
            self.robust, self.noise, perturbations, self.factors, lookup, self._locate
        )
        self.design = builder.design()

        # Only normal draws leave the box that has just been checked.
        unbounded = any(self.noise[number].distribution == "normal" for number in perturbations)
        sampled = self.robust.design in SAMPLED_DESIGNS
        if valid and unbounded and sampled and not self.problems:
            self.problems += checker.first_mistakes(
                checker.design_faults(self.design, whole=False),
                with_refits,
                "a normal draw, which can pass the spread,",
                'Narrow the noise, or use distribution "triangular".',
            )
