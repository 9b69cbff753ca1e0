# TRANSITIONAL
from collections.abc import Mapping
from typing import Any

from maintopt.plan.columns.options import Reading
from maintopt.plan.records import RecordedLife as RecordedLife

_SHARED_READING = ("encoding", "delimiter", "decimal", "date_order")


def with_records_read(settings: Mapping[str, Any], reading: Reading) -> dict[str, Any]:
    """The settings, with records read as the plan's other tables are, unless [records] differs."""
    options = settings.get("records") or {}
    if not isinstance(options, Mapping):
        return dict(settings)
    shared = {key: getattr(reading, key) for key in _SHARED_READING}
    return {**settings, "records": {**shared, **options}}
