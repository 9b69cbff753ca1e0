"""Read a Pyomo block into arrays. Row 0 is the objective, and the constraints follow."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from pyomo.core import Block, Constraint, Objective, Suffix
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent

from maintopt.errors import InputError, Mistake
from maintopt.ipopt.derivatives import Derivatives
from maintopt.ipopt.folding import Floats
from maintopt.ipopt.runtime import collector_paused
from maintopt.ipopt.terms import Terms

# How far inside its bounds a variable starts when the model gives it no usable value.
_COLD_START_MARGIN = 0.01


@dataclass(frozen=True)
class Model:
    """A nonlinear program in the user's units. A scale is NaN where the user gave none."""

    variables: list[Any]
    objective: Any | None
    constraints: list[Any]
    terms: Terms
    derivatives: Derivatives
    start: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    variable_scales: Floats
    row_scales: Floats

    @property
    def sense(self) -> int:
        """1 to minimise, −1 to maximise."""
        return 1 if self.objective is None else int(self.objective.sense)

    @cached_property
    def full_derivatives(self) -> Derivatives:
        """With complete slopes for the variables whose bounds are equal, for their multipliers."""
        return Derivatives(self.terms) if self.derivatives.hides_slopes else self.derivatives

    def row_name(self, row: int | np.intp) -> str:
        return _describe([self.objective, *self.constraints][row])


def read_model(block: Any) -> Model:
    """Read the active objective and constraints, and the free variables that they use."""
    _check_components(block)
    with collector_paused():
        objective = _only_objective(block)
        terms = Terms()
        _add_row(terms, objective, 0.0 if objective is None else objective.expr)
        constraints, row_bounds = [], [(None, None)]
        for constraint in block.component_data_objects(Constraint, active=True):
            lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
            if lower is not None or upper is not None:
                _add_row(terms, constraint, body)
                constraints.append(constraint)
                row_bounds.append((lower, upper))

        variables = terms.variables
        _check_continuous(variables)
        lower, upper = _bounds([variable.bounds for variable in variables])
        factors = _scaling_factors(block)
        variable_scales = _scales(variables, factors)
        return Model(
            variables,
            objective,
            constraints,
            terms,
            Derivatives(terms, np.where(lower == upper, lower, np.nan)),
            _start(variables, lower, upper, np.nan_to_num(variable_scales, nan=1.0)),
            lower,
            upper,
            *_bounds(row_bounds),
            variable_scales=variable_scales,
            row_scales=_scales([objective, *constraints], factors),
        )


def _describe(row: Any) -> str:
    return f'{row.ctype.__name__.lower()} "{row.name}"'


def _add_row(terms: Terms, component: Any, expression: Any) -> None:
    try:
        terms.add_row(expression)
    except InputError as error:
        raise InputError(replace(error.mistakes[0], place=_describe(component))) from None


def _check_components(block: Any) -> None:
    if not isinstance(block, BlockData):
        raise InputError.at(
            "", f"Expected a model or one block from pyomo.environ, not {type(block).__name__}."
        )
    if not block.parent_component().is_constructed():
        raise InputError.at(
            "", f'The model "{block.name}" is abstract.', "Call create_instance() first."
        )
    mistakes = [
        Mistake(
            _describe(component),
            "IPOPT cannot take this kind of component.",
            "Transform it into constraints, or deactivate it.",
        )
        for ctype in block.collect_ctypes(active=True) - {Block, Constraint, Objective, Suffix}
        if issubclass(ctype, ActiveComponent)
        for component in block.component_objects(ctype, active=True)
    ]
    if mistakes:
        raise InputError(*sorted(mistakes, key=str))


def _only_objective(block: Any) -> Any | None:
    objectives = list(block.component_data_objects(Objective, active=True))
    if len(objectives) > 1:
        raise InputError.at(
            "", f"Several objectives are active: {_names(objectives)}.", "Keep one active."
        )
    return objectives[0] if objectives else None


def _check_continuous(variables: list[Any]) -> None:
    discrete = [variable for variable in variables if not variable.is_continuous()]
    if discrete:
        raise InputError.at(
            "",
            f"IPOPT cannot take integer variables: {_names(discrete)}.",
            "Fix them, relax their domain, or use a mixed-integer solver.",
        )


def _names(components: list[Any], most: int = 5) -> str:
    shown = ", ".join(f'"{component.name}"' for component in components[:most])
    return shown if len(components) <= most else f"{shown} and {len(components) - most} more"


def _bounds(pairs: list[Any]) -> tuple[Floats, Floats]:
    lower = np.array([-np.inf if low is None else low for low, _ in pairs], dtype=float)
    upper = np.array([np.inf if high is None else high for _, high in pairs], dtype=float)
    return lower, upper


def _start(variables: list[Any], lower: Floats, upper: Floats, scales: Floats) -> Floats:
    """Keep each value that is within its bounds, and put the others a little way inside."""
    given = np.array([variable.value for variable in variables], dtype=float)
    known = np.isfinite(given)
    nearest = np.clip(np.where(known, given, 0.0), lower, upper)
    margin = _COLD_START_MARGIN * np.minimum(np.maximum(1 / scales, abs(nearest)), upper - lower)
    inside = np.clip(nearest, lower + margin, upper - margin)
    return np.where(known & (nearest == given), given, inside)


def _scaling_factors(block: Any) -> dict[int, Any]:
    """Factors by the id of their component. As elsewhere in Pyomo, the outermost block wins."""
    root = block
    while root.parent_block() is not None:
        root = root.parent_block()
    factors: dict[int, Any] = {}
    for owner in [*root.block_data_objects(active=True), block]:
        suffix = owner.component("scaling_factor")
        if isinstance(suffix, Suffix) and suffix.active:
            for component, factor in suffix.items():
                factors.setdefault(id(component), factor)
    return factors


def _scales(components: list[Any], factors: dict[int, Any]) -> Floats:
    scales = np.full(len(components), np.nan)
    for index, component in enumerate(components if factors else []):
        if component is None:
            continue
        factor = factors.get(id(component), factors.get(id(component.parent_component())))
        if factor is not None:
            if not 0 < factor < math.inf:
                raise InputError.at(
                    "",
                    f'The scaling factor of "{component.name}" is {factor}.',
                    "Make it positive and finite.",
                    "scaling_factor",
                    factor,
                )
            scales[index] = factor
    return scales
