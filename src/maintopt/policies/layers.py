"""Layers, which add to any policy: redundancy, failure modes, discounting or a fixed cost."""

from dataclasses import dataclass, fields, make_dataclass, replace
from functools import cache, cached_property
from typing import Any, ClassVar

from maintopt.lifetime import Life
from maintopt.numerics import Floats
from maintopt.policies.policy import Policy
from maintopt.policies.processes.simulated import Simulated
from maintopt.policies.rates import Costs, Frequencies


@dataclass(frozen=True, kw_only=True)
class Layer(Policy):
    """Goes in front of a policy's own class, and inherits all that it does not change."""

    _classes: ClassVar[tuple[type["Layer"], type[Policy]]]

    @classmethod
    def around(cls, inner: Policy, **own: Floats) -> Policy:
        columns = {field.name: getattr(inner, field.name) for field in fields(inner)}
        return _layered(cls, type(inner))(**columns, **own)

    def beneath(self, layer: type) -> Policy:
        """The policy without this layer, and without any that is above it."""
        known = self._beneath
        if layer not in known:
            above, inner = self._classes
            while above is not layer:
                above, inner = inner._classes  # type: ignore[attr-defined]
            known[layer] = inner(**{f.name: getattr(self, f.name) for f in fields(inner)})
        return known[layer]

    @cached_property
    def _beneath(self) -> dict[type, Policy]:
        return {}

    def __reduce__(self) -> tuple[Any, ...]:
        """The class is made at run time, so another process must make it again."""
        layer, inner = self._classes
        names = {field.name for field in fields(layer)} - {field.name for field in fields(inner)}
        return _rebuilt, (layer, self.beneath(layer), {name: getattr(self, name) for name in names})


@cache
def _layered(layer: type[Layer], inner: type[Policy]) -> Any:
    return make_dataclass(
        f"{inner.__name__}With{layer.__name__}",
        [],
        bases=(layer, inner),
        namespace={"_classes": (layer, inner)},
        frozen=True,
    )


def _rebuilt(layer: type[Layer], inner: Policy, own: dict[str, Floats]) -> Policy:
    return layer.around(inner, **own)


@dataclass(frozen=True, kw_only=True)
class FixedCost(Layer):
    """Adds an option's `fixed_cost`, which is for its whole count, to the cost and the spend."""

    fixed_cost: Floats

    def _while_running(self, costs: Costs) -> Floats:
        """It is paid whether the asset runs or not, so the running time bears all of it."""
        return self.fixed_cost / costs.use_share

    def cost_rate(self, frequencies: Frequencies, costs: Costs) -> Floats:
        return self.beneath(FixedCost).cost_rate(frequencies, costs) + self._while_running(costs)

    def spend_rate(self, frequencies: Frequencies, costs: Costs) -> Floats:
        return self.beneath(FixedCost).spend_rate(frequencies, costs) + self._while_running(costs)

    def simulated(self, life: Life, interval: Floats, costs: Costs) -> Simulated:
        events = self.beneath(FixedCost).simulated(life, interval, costs)
        return replace(events, fixed_cost=self._while_running(costs) / events.copies)
