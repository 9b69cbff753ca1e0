"""What answers of several kinds say about their inputs."""

from typing import TYPE_CHECKING

from maintopt.plan import Plan
from maintopt.report.description import NOTEBOOK, PAGE, Description, Findings
from maintopt.report.formatting import number
from maintopt.wording import listed

if TYPE_CHECKING:
    from maintopt.lifetime.fitting.covariates import CovariateFit


def typical_unit(regression: "CovariateFit") -> str:
    """Its covariates, as in "load 0.8 and site North"."""
    values = (
        f"{one.name} {one.typical if one.is_category else number(one.typical)}"
        for one in regression.covariates
    )
    return listed(values, "and")


def input_notes(plan: Plan) -> Description:
    yield Findings(plan.input_notes)


def input_notes_and_warnings(plan: Plan) -> Description:
    """For an answer with no warnings of its own. A terminal has shown them already."""
    yield from input_notes(plan)
    yield Findings(plan.warnings, "Check the inputs", media=PAGE | NOTEBOOK)
