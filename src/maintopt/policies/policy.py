"""The base of every policy. A policy owns its keys, rates, simulation, calendar price and words."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, fields
from functools import cache
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np

from maintopt.lifetime import Life
from maintopt.lifetime.distribution import Keys, given_or
from maintopt.numerics import Flags, Floats, Ints
from maintopt.policies.checks import (
    DURATIONS,
    has_costs,
    require_costs_for_budget,
    validate_least_cost,
    validate_least_downtime,
)
from maintopt.policies.processes.renewals import Process, Renewals
from maintopt.policies.processes.simulated import Simulated
from maintopt.policies.rates import QUANTITIES, Costs, Frequencies, MoreFrequencies, weighted
from maintopt.validation import NOT_NEGATIVE, Range, Validator


class Curves(Protocol):
    """F, U, Λ and H. A `Life` gives them as numbers, and the Pyomo model as expressions."""

    def cdf(self, age: Floats) -> Floats: ...
    def restricted_mean(self, age: Floats) -> Floats: ...
    def cumulative_hazard(self, age: Floats) -> Floats: ...
    def renewal_function(self, age: Floats) -> Floats: ...

    def own_curve(
        self, policy: Any, curve: Callable[[Any, Any, Floats], Floats], age: Floats
    ) -> Floats:
        """Return `curve(policy, life, age)`, a share or a count that rises with age.

        It is worked out on numbers, in any way at all, and the Pyomo model gets a fit of it.
        """


class Words(NamedTuple):
    """A policy in words.

    Attributes:
        advice: A sentence with the fields `{name}` for the asset and `{time}` for its interval.
        action: The advice in a few words, for a cell of a table.
        assumption: Completes the sentence "Under this policy, ...".
        never: The action where no interval pays, in a few words.
        brief: The action with its `{time}`, if that is not the action followed by "every {time}".
    """

    advice: str
    action: str
    assumption: str
    never: str = "Run to failure"
    brief: str = ""


class OwnLimit(NamedTuple):
    """A ceiling that a policy puts on its own `usage`, and so on the interval from either side."""

    key: str
    usage: str
    """Completes the sentence "It cannot keep ... within 0.2"."""


DERIVED = {"derived": True}
"""The metadata of a policy's field that is no asset key, and is filled in by `with_life`."""


class Events(NamedTuple):
    """What is expected to happen from now up to the next preventive job."""

    jobs: Floats
    failures: Floats
    operating_time: Floats
    calendar_time: Floats
    own: tuple[Floats, ...] = ()
    """What each of the policy's `own_frequencies` counts."""


class Job(NamedTuple):
    """The work that a calendar dates."""

    action: str
    units: Floats
    """How many of the asset's units it is done on."""
    cost: Floats
    """For one unit, without the time that it loses."""
    lost: Floats
    """The cost of that time."""


class Aim(NamedTuple):
    """What a plan asks for, as far as that decides which keys an asset needs."""

    objective: str | None
    """None if it could not be read."""
    has_budget: bool
    has_limits: bool


class Comparison(NamedTuple):
    """A column of the result with the least cost that an asset would have with other keys."""

    column: str
    changes: Mapping[str, float]
    applies: Callable[[Keys], Flags]
    words: str
    """Opens the sentence that says so, where that would be cheaper."""


@dataclass(frozen=True)
class Policy(ABC):
    """A maintenance policy for many units at once.

    A subclass is a frozen dataclass with one field for each asset key that its frequencies need.
    A field holds an array with one entry for each unit. It must define `frequencies` and `words`;
    everything else has a default. The methods that give frequencies and rates may use only
    arithmetic, because the same lines run on numbers and on Pyomo expressions.

    By the renewal-reward theorem, the rates of n like units are by default:

        cost rate = n·[(Cp + d·Tp)·p + (Cf + d·Tf)·f]      downtime     = n·(Tp·p + Tf·f)
        spend     = n·(Cp + d·Tp)·p                        failure rate = n·θ

    | Symbol | Name | Meaning |
    | --- | --- | --- |
    | T | `interval` | The decision |
    | p, f, θ | `Frequencies` | Jobs and failures in calendar time; failures in operating time |
    | Cp, Cf | `preventive_cost`, `failure_cost` | The cost of a job and of a failure |
    | Tp, Tf | `preventive_time`, `failure_time` | Their durations |
    | d | `downtime_cost` | The cost of a unit of time out of service |
    | n | `count` | The number of like units |
    | R, F, U, Λ, H | `Curves` | Survival, `cdf`, `restricted_mean`, `cumulative_hazard`, renewals |

    Attributes:
        words: What the output says of it.
        ranges: The keys that it uses and some other policy does not, each with its range. A field
            that is not named here is taken to be positive.
        time_keys: Those of them that are times, and so must be in proportion to the life.
        estimated_keys: Those of them, besides costs and durations, whose errors a sensitivity
            analysis should try.
        renews_at_failure: Whether a failure brings a new unit, or leaves the hazard as it was.
        uses_renewal_function: Whether its frequencies use H, and so may have a local minimum
            before each multiple of the mean life.
        unimodal: Whether it has a `failure_margin`, which proves that there is one minimum under a
            rising hazard. Newton's method then replaces the scan.
        gains_from_life: Whether a longer life means fewer failures at any interval, and changes
            the jobs only as a `failure_margin` says. The worst scale in a box is then the least.
        given_interval_key: A key that fixes the interval, so that something else is the decision.
        decision_name: What that decision is called in the output.
        decision_note: A sentence that explains it.
        uses_own_life: Whether its curves are those of the asset's life law, whose parameters can
            then be symbols in a Pyomo model.
        takes_modes: Whether it has a `cycle_with_modes`.
        takes_discount: Whether `Discounted` has its formula, so that it allows a `discount_rate`.
        chosen_key: A whole number from 0 that may be chosen together with the interval.
        choice_bounds: The keys that bound that choice.
        votes: Whether it deals with `units_needed` itself, so that no redundancy is added to it.
        own_limit: What its `usage` is, if that has an `own_ceiling`.
        comparisons: Other settings whose cost the result shows beside the plan's.
    """

    words: ClassVar[Words]
    ranges: ClassVar[Mapping[str, Range]] = dict.fromkeys(
        (*DURATIONS, "downtime_cost"), NOT_NEGATIVE
    )
    time_keys: ClassVar[tuple[str, ...]] = DURATIONS
    estimated_keys: ClassVar[tuple[str, ...]] = ()
    renews_at_failure: ClassVar[bool] = True
    uses_renewal_function: ClassVar[bool] = False
    unimodal: ClassVar[bool] = False
    gains_from_life: ClassVar[bool] = False
    given_interval_key: ClassVar[str | None] = None
    decision_name: ClassVar[str] = "interval"
    decision_note: ClassVar[str] = ""
    uses_own_life: ClassVar[bool] = True
    takes_modes: ClassVar[bool] = False
    takes_discount: ClassVar[bool] = False
    chosen_key: ClassVar[str | None] = None
    choice_bounds: ClassVar[tuple[str, ...]] = ()
    votes: ClassVar[bool] = False
    own_limit: ClassVar[OwnLimit | None] = None
    comparisons: ClassVar[tuple[Comparison, ...]] = ()

    # The keys and their checks.

    @classmethod
    def own_keys(cls) -> tuple[str, ...]:
        """Return the keys that it uses and some other policy does not."""
        return _own_keys(cls)

    @classmethod
    def has_downtime(cls) -> bool:
        """Return whether an asset under it can be out of service."""
        return "preventive_time" in cls.own_keys()

    @classmethod
    def from_keys(cls, keys: Keys) -> Self:
        """Return the policy of the units with these `keys`. An absent key is its default, or 0."""
        return cls(
            **{
                field.name: np.zeros(len(keys["count"]))
                if field.metadata.get("derived")
                else given_or(keys[field.name], 0.0 if field.default is MISSING else field.default)
                for field in fields(cls)
            }
        )

    @classmethod
    def with_given_interval(cls) -> type["Policy"]:
        """Return the form of the policy for the assets that have its `given_interval_key`."""
        return cls

    @classmethod
    def varieties(cls, keys: Keys) -> Ints | int:
        """Return a number below 8 for each of these `keys`. Like ones are evaluated together."""
        return 0

    @classmethod
    def of_variety(cls, variety: int) -> type["Policy"]:
        """Return the form of the policy for the assets of this `variety`."""
        return cls

    @classmethod
    def most_to_choose(cls, keys: Keys) -> Floats:
        """Return the greatest `chosen_key` for these `keys`; NaN where it is not to be chosen."""
        raise NotImplementedError

    def with_life(self, life: Life) -> tuple[Self, Life]:
        """Return the policy for units of this `life`, and the life whose curves it uses."""
        return self, life

    @classmethod
    def doubts(cls, keys: Keys) -> dict[str, Flags]:
        """Return warnings that follow an asset's name, each with the `keys` that earn it."""
        return {}

    @classmethod
    def validate(cls, validator: Validator, rows: Flags, aim: Aim) -> None:
        """Check that the assets have the keys that the policy needs for the plan's aim.

        Args:
            validator: The keys of all the assets, which collects the mistakes.
            rows: The assets that have this policy.
            aim: The plan's objective, and whether it has limits.
        """
        for field in fields(cls):
            if field.default is MISSING and field.name not in Policy.ranges:
                validator.require(rows, field.name, "The asset's policy needs it.")
        costed = has_costs(validator)
        if aim.objective == "cost":
            validate_least_cost(validator, rows)
        elif aim.objective == "downtime":
            validate_least_downtime(validator, rows, costed)
        validator.refuse(
            rows & ~validator.given("preventive_time") & ~validator.given("failure_time"),
            "downtime_cost",
            "would be ignored without a duration.",
            "Add preventive_time or failure_time, or remove it.",
        )
        if aim.has_budget and aim.objective == "downtime":
            require_costs_for_budget(validator, rows & ~costed)

    # The rates.

    @abstractmethod
    def frequencies(self, curves: Curves, interval: Floats) -> Frequencies:
        """Return how often one unit with these `curves` is maintained and fails at `interval`."""

    @property
    def own_frequencies(self) -> int:
        """How many frequencies it gives after the usual three, as `MoreFrequencies`."""
        return 0

    def cycle_with_modes(
        self, curves: Curves, interval: Floats, failure_time: Floats
    ) -> tuple[Floats | float, Floats, Floats]:
        """Return the jobs in one cycle, its time in service and its whole length.

        Args:
            curves: Those of the first failure, from any mode.
            interval: The decision.
            failure_time: The expected time for which failures stop the unit in one cycle.
        """
        raise NotImplementedError

    def without_prevention(self, life: Life) -> Frequencies:
        """Return the limit of `frequencies` as the interval grows: `life` run to failure."""
        rate = 1 / life.mean if self.renews_at_failure else life.final_hazard
        return Frequencies(np.zeros_like(rate), rate, rate)

    def cost_rate(self, frequencies: Frequencies, costs: Costs) -> Floats:
        """Return the cost in a unit of time, at these `frequencies` and `costs`."""
        failures = weighted(costs.per_failure, frequencies.corrective)
        return self.spend_rate(frequencies, costs) + failures

    def spend_rate(self, frequencies: Frequencies, costs: Costs) -> Floats:
        """Return the preventive spending in a unit of time, at these `frequencies` and `costs`."""
        return weighted(costs.per_job, frequencies.preventive)

    def downtime(self, frequencies: Frequencies, costs: Costs) -> Floats:
        """Return the share of time out of service, at these `frequencies` and `costs`."""
        return self.planned_downtime(frequencies, costs) + self.failure_downtime(frequencies, costs)

    def planned_downtime(self, frequencies: Frequencies, costs: Costs) -> Floats:
        """Return the part of `downtime` that is planned, at these `frequencies` and `costs`."""
        return weighted(costs.count * costs.preventive_time, frequencies.preventive)

    def failure_downtime(self, frequencies: Frequencies, costs: Costs) -> Floats:
        """Return the part of `downtime` after failures, at these `frequencies` and `costs`."""
        return weighted(costs.count * costs.failure_time, frequencies.corrective)

    def failure_rate(self, frequencies: Frequencies, costs: Costs) -> Floats:
        """Return the failures in a unit of operating time, at these `frequencies` and `costs`."""
        return costs.count * frequencies.failure_rate

    @property
    def linear_rates(self) -> bool:
        """Whether all four rates are the default ones, which `Costs.weights` describes."""
        return all(getattr(type(self), name) is getattr(Policy, name) for name in QUANTITIES)

    @property
    def has_cost_ratio(self) -> bool:
        """Whether its cheapest interval depends on the costs only through Cp/Cf."""
        return self.linear_rates

    @property
    def repair_share(self) -> Floats | float:
        """The share of preventive jobs that cost `repair_cost` instead of `preventive_cost`."""
        return 0.0

    # What the solvers may rely on.

    @property
    def virtual_age(self) -> Floats | float:
        """The age that a unit keeps after a job: the greatest age it reaches, less the interval."""
        return 0.0

    @property
    def age_factor(self) -> Floats | float:
        """The greatest age that a unit reaches, less its `virtual_age`, in intervals."""
        return 1.0

    def oldest_at(self, interval: Floats) -> Floats:
        """Return the greatest age that a unit reaches at this `interval`."""
        return self.age_factor * interval + self.virtual_age

    def interval_to(self, age: Floats) -> Floats:
        """Return the interval at which a unit just reaches this `age`."""
        return (age - self.virtual_age) / self.age_factor

    def usage(self, frequencies: Frequencies, costs: Costs) -> Floats:
        """Return what its `own_limit` caps, at these `frequencies` and `costs`.

        As the interval grows, it may fall and then rise, but not the other way round.
        """
        raise NotImplementedError

    @property
    def own_ceiling(self) -> Floats | float:
        """The most that its `usage` may be; NaN for no limit."""
        return np.nan

    @property
    def shortest(self) -> Floats | float:
        """The least interval that has a meaning."""
        return 0.0

    def longest(self, life: Life) -> Floats | float:
        """Return the greatest interval that has a meaning for this `life`."""
        if self.renews_at_failure:
            return np.inf
        return self.interval_to(life.oldest * (1 - 1e-9))

    @property
    def instant(self) -> Flags | bool:
        """Whether its frequencies take no account of durations."""
        return True

    def failure_margin(self, preventive: Floats, failure: Floats, rate: Floats | float) -> Floats:
        """Return k: the slope of `rate` = `preventive`·p + `failure`·f is p·(k·λ − rate)."""
        return failure

    def first_order_condition(self, life: Life, ratio: Floats, interval: Floats) -> Floats | None:
        """The closed form that cross-checks an answer. It uses λ, which `frequencies` does not.

        Args:
            life: The units' lives.
            ratio: γ, the weight of a job in the objective over that of a failure.
            interval: The intervals to check.

        Returns:
            A function that is zero at an optimum and has the sign of the slope; None if unknown.
        """
        return None

    def closed_form(self, life: Life, interval: Floats) -> tuple[Floats, Floats] | None:
        """Return a share that its rates rest on, for this `life` and `interval`, to check them.

        It is given as they compute it, and in a closed form that is NaN where there is none.
        """
        return None

    # The simulation and the calendar.

    def process(self, interval: Floats) -> Process:
        """Return the events that follow from the decision `interval`."""
        return Process(interval)

    def simulated(self, life: Life, interval: Floats, costs: Costs) -> Simulated:
        """Return the events that are simulated for this stated `life`, `interval` and `costs`.

        By default they are those of its `process`.
        """
        return Renewals.of(
            self.process(interval),
            life,
            costs,
            idle=np.isinf(interval),
            renews_at_failure=self.renews_at_failure,
            own_formula=not self.linear_rates,
        )

    def failures_by(self, life: Life, age: Floats) -> Floats:
        """Return the expected failures of a new unit with this `life` up to `age`, with no job."""
        jobs, failures, *_ = self.frequencies(life, age)
        return np.where(age > 0, failures / jobs, 0.0)

    def events_until_job(self, life: Life, age: Floats, wait: Floats) -> Events:
        """Return what befalls a unit of this `life` and `age` if its job comes after `wait`.

        The calendar prices a job's date from these.
        """
        failures = self.failures_by(life, age + wait) - self.failures_by(life, age)
        return Events(np.ones(wait.shape), failures, wait, wait)

    def failures_unrenewed(self, life: Life, age: Floats, wait: Floats) -> Floats:
        """Return the failures in `wait` of a unit of this `life` and `age`, if none renews it."""
        worn = life.cumulative_hazard(age + wait) - life.cumulative_hazard(age)
        return np.fmin(worn, np.inf)

    def between_jobs(self, life: Life, age: Floats, wait: Floats, rate: Floats) -> Frequencies:
        """Return the frequencies in `wait` of a unit of this `life` and `age`, failing at `rate`.

        A calendar works out the reliability and downtime of each period from these.
        """
        own: list[Floats] = []
        if self.own_frequencies:
            first, last = (self.events_until_job(life, age, t).own for t in (0 * wait, wait))
            own = [(after - before) / wait for before, after in zip(first, last, strict=True)]
        return MoreFrequencies.of(np.zeros(len(rate)), rate, rate, *own)

    def events_of_job(self, life: Life, age: Floats) -> Frequencies:
        """Return what each frequency counts in one job on a unit of this `life` and `age`."""
        none = np.zeros(len(age))
        own = self.events_until_job(life, none, none).own if self.own_frequencies else ()
        return MoreFrequencies.of(none + 1, none, none, *own)

    def job(self, costs: Costs) -> Job:
        """Return its job at these `costs`, unless that is a preventive repair."""
        lost = costs.downtime_cost * costs.preventive_time
        return Job("replace", costs.count, costs.preventive_cost, lost)

    def per_failure(self, frequencies: Frequencies, costs: Costs) -> Floats:
        """Return the mean cost if every unit fails once, at these `frequencies` and `costs`."""
        return costs.per_failure

    # The result.

    def result_columns(self, life: Life, interval: Floats) -> dict[str, Floats]:
        """Return its own columns of the result, for this `life` at the decision `interval`."""
        return {}

    def decision(self, columns: Keys) -> Floats:
        """Return the decision that gave these `columns` of a result."""
        return columns["interval"]

    @classmethod
    def describe(
        cls,
        name: str,
        figures: Mapping[str, Any],
        time: Callable[[float], str],
        percent: Callable[[float], str],
    ) -> str:
        """Say more about one asset than `words.advice` does.

        Args:
            name: The asset's name, in quotation marks.
            figures: The asset's keys, and its row of the result.
            time: Writes a time with its unit.
            percent: Writes a share as a percentage.

        Returns:
            Whole sentences, or "" if there is no more to say.
        """
        return ""


@cache
def _own_keys(policy: Any) -> tuple[str, ...]:
    stated = (field.name for field in fields(policy) if not field.metadata.get("derived"))
    return tuple(dict.fromkeys([*policy.ranges, *stated]))
