"""The checks that a plan's assets must pass."""

from maintopt.plan.checks.assets import (
    draft_problems,
    name_problems,
    table_problems,
    table_warnings,
)
from maintopt.plan.checks.values import value_mistakes

__all__ = ["draft_problems", "name_problems", "table_problems", "table_warnings", "value_mistakes"]
