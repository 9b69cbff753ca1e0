"""The present values of Pyomo expressions that share their parts."""

from math import nan
from typing import Any

from pyomo.core import value
from pyomo.core.expr.visitor import StreamBasedExpressionVisitor


class Evaluator:
    """Like Pyomo's `value`, but each named expression is worked out once, not at every use.

    It gives NaN where there is no value, and does not see later changes to the model.
    """

    def __init__(self) -> None:
        self._known: dict[int, Any] = {}

    def __call__(self, expression: Any) -> float:
        visitor = StreamBasedExpressionVisitor(
            initializeWalker=lambda root: self._enter(None, root, 0),
            beforeChild=self._enter,
            exitNode=self._leave,
        )
        try:
            return float(visitor.walk_expression(expression))
        except (ArithmeticError, TypeError, ValueError):
            return nan

    def _enter(self, _parent: Any, node: Any, _place: int) -> tuple[bool, Any]:
        if isinstance(node, int | float):
            return False, node
        if id(node) in self._known:
            return False, self._known[id(node)]
        if getattr(node, "is_expression_type", bool)():
            return True, None
        return False, value(node, exception=False)

    def _leave(self, node: Any, operands: list[Any]) -> Any:
        # Pyomo's protocol for visitors, despite the underscore.
        found = node._apply_operation(operands)
        if node.is_named_expression_type():
            self._known[id(node)] = found
        return found
