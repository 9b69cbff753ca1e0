"""Cash budgets: the most that the dated jobs and their set-ups may spend in a year or a period."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from maintopt.errors import InputError
from maintopt.numerics import Floats, Ints
from maintopt.scheduling.preparation import Prepared
from maintopt.scheduling.rows import JobRows
from maintopt.scheduling.tables import job_spend
from maintopt.units import money
from maintopt.wording import counted

_PRIORITY = 5


@dataclass(frozen=True)
class CashBudget:
    """One of `cash_per_year` and `cash_per_period`. Each span of time has a row."""

    rows: JobRows
    starts: list[str]
    last_dates: list[str]

    @classmethod
    def all_of(cls, prepared: Prepared) -> list[Self]:
        """The budgets that the settings give."""
        periods, given = prepared.periods, prepared.inputs.settings
        years = pd.DatetimeIndex([periods.edges[0] + pd.DateOffset(years=n) for n in range(61)])
        spans = {"year": years[years < periods.edges[-1]], "period": periods.edges[:-1]}
        return [
            cls._of(prepared, span, starts, amounts)
            for span, starts in spans.items()
            if (amounts := getattr(given, f"cash_per_{span}")) is not None
        ]

    @classmethod
    def _of(
        cls,
        prepared: Prepared,
        span: str,
        starts: pd.DatetimeIndex,
        amounts: float | tuple[float, ...],
    ) -> Self:
        key, periods, network = f"cash_per_{span}", prepared.periods, prepared.resources.network
        if isinstance(amounts, tuple) and len(amounts) != len(starts):
            raise InputError.at(
                f"calendar.{key}",
                f"it has {counted(len(amounts), 'number')} for {counted(len(starts), span)}.",
                f"Give one number, or one for each {span} that the horizon reaches.",
                key,
                amounts,
            )
        prepared.inputs.warn(
            prepared.inputs.planned & ~prepared.nominal.costs.priced,
            f"There are no costs for {{}}, so such jobs count for nothing against {key}.",
        )
        row = np.asarray(starts.searchsorted(periods.dates, side="right")) - 1
        spend = job_spend(prepared.nominal, network)
        paid = np.flatnonzero(spend)
        setups = np.zeros((len(periods) + 1, len(starts)))
        setups[np.arange(len(periods)), row] = 1.0
        entries = spend[paid], (paid, row[network.period[paid]])
        rows = JobRows(
            name=key,
            capacity=np.zeros(len(starts)) + amounts,
            priority=_PRIORITY,
            amounts=csr_array(entries, shape=(len(network), len(starts))),
            setups=setups,
        )
        ends = pd.DatetimeIndex(starts[1:].append(periods.edges[-1:]))
        return cls(rows, periods.written(starts), periods.last_dates(ends))

    def table(self, path: Ints, setup_spend: Floats) -> pd.DataFrame:
        rows = self.rows
        spend = rows.use(path, setup_spend)
        dates = {"start": self.starts, "last_date": self.last_dates}
        return pd.DataFrame({"limit": rows.name, **dates, "spend": spend, "budget": rows.capacity})

    def shortfalls(self, path: Ints, setup_spend: Floats, currency: str) -> list[str]:
        """A sentence for each span in which this calendar spends too much."""
        span = self.rows.name.removeprefix("cash_per_")
        table = self.table(path, setup_spend)[self.rows.excess(path, setup_spend) > 0]
        return [
            f"The {span} from {start} needs {money(spend, currency)}, and has "
            f"{money(budget, currency)}."
            for _, start, _, spend, budget in table.itertuples(index=False)
        ]
