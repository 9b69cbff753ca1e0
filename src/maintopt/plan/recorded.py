"""The `records` that assets name: their files, and what is kept of each fit to them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from maintopt import hooks
from maintopt.errors import InputError
from maintopt.plan.columns.options import Reading
from maintopt.plan.settings import Locate
from maintopt.wording import remedy, shown

if TYPE_CHECKING:
    from maintopt.lifetime.fitting import LawFit, Lives
    from maintopt.plan.records import Records

OWN_OPTIONS = ("failure_code", "as_of")
"""The options of [records] that one asset may set for itself."""
_SHARED_READING = ("encoding", "delimiter", "decimal", "date_order")


@dataclass(frozen=True, eq=False)
class RecordedLife:
    """A law fitted to one group of records, and the assets that have it."""

    assets: list[str]
    file: str
    group: str | None
    lives: "Lives"
    fit: "LawFit"

    @property
    def source(self) -> str:
        """The records, as a sentence names them."""
        file = self.file or "the DataFrame"
        return file if self.group is None else f"the group {shown(self.group)} of {file}"

    def figures(self) -> dict[str, Any]:
        """What the result's JSON says of it."""
        return {
            **{key: getattr(self, key) for key in ("assets", "file", "group")},
            **{key: getattr(self.fit, key) for key in ("law", "parameters", "log_likelihood")},
            **{key: int(getattr(self.lives, key)) for key in ("failures", "suspensions")},
        }


def about_some(lives: list[RecordedLife], doubt: str) -> list[str]:
    """One warning for all these fits, if there are any."""
    more = f" (like {len(lives) - 1:,} more)" if len(lives) > 1 else ""
    return [f"{life.source}{more}: {doubt}" for life in lives[:1]]


def with_records_read(settings: Mapping[str, Any], reading: Reading) -> dict[str, Any]:
    """The settings, with records read as the plan's other tables are, unless [records] differs."""
    options = settings.get("records") or {}
    if not isinstance(options, Mapping):
        return dict(settings)
    shared = {key: getattr(reading, key) for key in _SHARED_READING}
    return {**settings, "records": {**shared, **options}}


class RecordFiles:
    """Reads each file once for each set of options. `options` are those of [records]."""

    def __init__(self, options: object, locate: Locate) -> None:
        self._options, self.problems = _read_options(options, locate)
        self._read: dict[tuple[Any, ...], Records | None] = {}

    def read(self, source: Any, own: Mapping[str, Any]) -> "Records | None":
        """None if it cannot be read, for reasons that are then among the `problems`."""
        key = (source if isinstance(source, str) else id(source), *own.items())
        if key not in self._read:
            self._read[key] = None
            try:
                self._read[key] = hooks.read_records(source, **{**self._options, **own})
            except InputError as error:
                self.problems += error.problems
        return self._read[key]

    def all_read(self) -> "list[Records]":
        return [records for records in self._read.values() if records is not None]


def _read_options(options: object, locate: Locate) -> tuple[dict[str, Any], list[str]]:
    from maintopt.plan.record_options import RECORDS_KEYS

    if not isinstance(options, Mapping | None):
        return {}, [
            f"{locate('records')}: a file of records belongs to an asset. Move it under an "
            "[[asset]]. The section [records] holds options, such as as_of."
        ]
    given = {key: value for key, value in (options or {}).items() if value is not None}
    return {key: given[key] for key in given if key in RECORDS_KEYS}, [
        f"{locate(f'records.{key}')}: {shown(key)} is not an option. {remedy(key, RECORDS_KEYS)}"
        for key in given
        if key not in RECORDS_KEYS
    ]
