"""Where assets came from, so that a message can point there."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from maintopt.wording import shown


def _joined(*parts: str | None) -> str:
    return ", ".join(filter(None, parts))


@dataclass(frozen=True)
class Rows:
    """The rows of a table: a file with their line numbers, or a DataFrame with its index."""

    labels: Any
    file: str = ""
    headings: Mapping[str, str] = field(default_factory=dict)
    """The heading of each key that has a column, as the user wrote it."""
    sheet: str = ""
    settled: tuple[str, ...] = ()
    """The headings that are no key, but whose meaning is in no doubt."""
    idle: tuple[str, ...] = ()
    """The keys that would count in none of these rows, so that no heading is a slip for one."""

    @property
    def source(self) -> str:
        """The file, with the sheet of a workbook."""
        return _joined(self.file, self.sheet and f"sheet {shown(self.sheet)}")

    def __len__(self) -> int:
        return len(self.labels)

    def place(self, row: int, name: str, key: str | None) -> str:
        label = shown(self.labels[row])
        where = f"{self.source}, line {label}" if self.file else f"row {label}"
        return _joined(where, key and self._column(key))

    def heading(self, key: str) -> str:
        """The place of a whole column."""
        return _joined(self.source, self._column(key))

    def _column(self, key: str) -> str:
        return f"column {shown(self.headings.get(key, key))}"


@dataclass(frozen=True)
class Entries:
    """Assets written one by one, in a plan file or in Python."""

    lines: Sequence[Mapping[str | None, int]]
    """For each asset, the line of each key and, under None, of its header, where known."""
    file: str = ""

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: int, name: str, key: str | None) -> str:
        line = self.lines[row].get(key) or self.lines[row].get(None)
        return _joined(
            self.file,
            f"line {line}" if line else None,
            f"asset {shown(name) if name else row + 1}",
            key and f"key {shown(key)}",
        )


Origin = Rows | Entries
