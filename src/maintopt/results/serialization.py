"""The one way from an answer to JSON."""

import json
import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import pandas as pd

_ROWS_AT_ONCE = 5000


class Serializable(ABC):
    """An answer that can be written as JSON."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """Return the answer in plain Python values, as `to_json` writes it."""

    def to_json(self) -> str:
        """Return the answer as strict JSON, with `null` for an absent or infinite figure."""
        return _encoded(self.to_dict())


def _encoded(value: Any) -> str:
    """As `json.dumps` writes it, but in pieces, since one long call stalls the progress display."""
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        pairs = (f"{json.dumps(key)}: {_encoded(entry)}" for key, entry in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list):
        parts = (value[n : n + _ROWS_AT_ONCE] for n in range(0, len(value), _ROWS_AT_ONCE))
        return f"[{', '.join(json.dumps(part, allow_nan=False)[1:-1] for part in parts)}]"
    return json.dumps(value, allow_nan=False)


def plain(value: Any) -> Any:
    """Turn dataclasses, tables and arrays into dictionaries and lists, and NaN or ±∞ into None."""
    if isinstance(value, pd.DataFrame):
        columns = [_plain_column(value[name]) for name in value.columns]
        return [dict(zip(value.columns, row, strict=True)) for row in zip(*columns, strict=True)]
    if hasattr(value, "__dataclass_fields__"):
        return {name: plain(getattr(value, name)) for name in value.__dataclass_fields__}
    if isinstance(value, dict):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(entry) for entry in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    return None if pd.isna(value) else str(value)


def _plain_column(column: pd.Series) -> list[Any]:
    if column.dtype != float:
        return [entry if type(entry) is str else plain(entry) for entry in column.tolist()]
    entries = column.to_numpy(dtype=object)
    entries[~np.isfinite(column.to_numpy())] = None
    return entries.tolist()
