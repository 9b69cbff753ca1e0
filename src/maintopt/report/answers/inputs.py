"""What every answer from a plan says about its inputs."""

from maintopt.plan import Plan
from maintopt.report.description import NOTEBOOK, PAGE, Description, Findings


def input_notes(plan: Plan) -> Description:
    yield Findings(plan.input_notes)


def input_notes_and_warnings(plan: Plan) -> Description:
    """For an answer with no warnings of its own. A terminal has shown them already."""
    yield from input_notes(plan)
    yield Findings(plan.warnings, "Check the inputs", media=PAGE | NOTEBOOK)
