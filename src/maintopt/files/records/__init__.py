"""Read failure records and work-order histories as lives that a law can be fitted to."""

from maintopt.files.records.reading import read_records
from maintopt.plan.record_options import RECORDS_KEYS
from maintopt.plan.records import Records

__all__ = ["RECORDS_KEYS", "Records", "read_records"]
