"""The values of the parts of an expression that hold only numbers and parameters."""

from typing import Any

from pyomo.core import expr as nodes
from pyomo.core import value

from maintopt.errors import InputError

# Pyomo evaluates the others, some of which must not evaluate all their operands.
_ARITHMETIC = frozenset(
    {
        nodes.NPV_SumExpression,
        nodes.NPV_ProductExpression,
        nodes.NPV_DivisionExpression,
        nodes.NPV_PowExpression,
        nodes.NPV_NegationExpression,
        nodes.NPV_UnaryFunctionExpression,
    }
)


class Constants:
    """Evaluates each node once. Pyomo's `value` would walk a shared node again at each use."""

    def __init__(self) -> None:
        # Holding the nodes keeps their ids from being reused.
        self._known: dict[int, tuple[Any, Any]] = {}

    def number_of(self, node: Any) -> float:
        if type(node) is float:
            return node
        try:
            return float(self._evaluate(node))
        except (ArithmeticError, TypeError, ValueError):
            raise InputError.at(
                "", f"{node} has no real value.", "Check the parameters and fixed variables in it."
            ) from None

    def _evaluate(self, root: Any) -> Any:
        known = self._known
        pending = [root]
        while pending:
            node = pending[-1]
            if id(node) in known:
                pending.pop()
            elif type(node) is float or type(node) is int:
                known[id(node)] = node, node
            elif type(node) not in _ARITHMETIC:
                known[id(node)] = value(node, exception=False), node
            elif missing := [operand for operand in node.args if id(operand) not in known]:
                pending += missing
            else:
                operands = [known[id(operand)][0] for operand in node.args]
                known[id(node)] = node._apply_operation(operands), node
        return known[id(root)][0]
