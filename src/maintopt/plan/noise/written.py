"""A table of scenarios as the user wrote it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Self

from maintopt.plan.cells import Cells
from maintopt.plan.draft import frame_columns
from maintopt.plan.origins import Rows

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class ScenarioTable:
    columns: Sequence[tuple[str, Cells]] = field(repr=False)
    """Each heading with its cells."""
    rows: Rows = field(repr=False)
    problems: tuple[str, ...] = ()
    """What its reader found wrong."""

    @classmethod
    def of_frame(cls, frame: "pd.DataFrame") -> Self:
        """An index called "scenario" gives the names."""
        columns = [(heading, cells.copy()) for heading, cells in frame_columns(frame, "scenario")]
        return cls(columns, Rows(frame.index))

    def place(self, row: int | None = None, heading: str | None = None) -> str:
        """Of the table, a column or a cell."""
        if row is not None:
            place = self.rows.place(row, "", heading)
        else:
            place = self.rows.heading(heading) if heading else self.rows.file
        return place if self.rows.file else f"scenarios, {place}".removesuffix(", ")
