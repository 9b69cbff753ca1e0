"""What a file of records says."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from maintopt.lifetime.fitting import Lives


@dataclass(frozen=True)
class Records:
    groups: dict[str | None, Lives]
    """The lives of each group, by name. Without `by` there is one, under None."""
    file: str
    """The file as messages name it. Empty for a DataFrame."""
    sources: tuple[Path, ...]
    time_unit: str | None
    warnings: list[str]
    notes: list[str]
    """How the records were read."""
    current_ages: pd.DataFrame | None = None
    """For work orders, each unit in service: its asset, group, since and current_age."""
