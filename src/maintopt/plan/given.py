"""The check that a public function was given a plan, and not its file or its table."""

from maintopt.errors import InputError
from maintopt.plan.plan import Plan
from maintopt.wording import shown


def require_plan(plan: object) -> None:
    if not isinstance(plan, Plan):
        what = shown(plan) if isinstance(plan, str) else f"this {type(plan).__name__}"
        raise InputError(
            f"plan: {what} is not a Plan. To read a file, use read_plan; for a DataFrame, "
            "Plan.from_frame."
        )
