"""Read failure records and work-order histories as lives that a law can be fitted to."""

from maintopt.files.records.options import RECORDS_KEYS
from maintopt.files.records.reading import read_records
from maintopt.files.records.result import Records

__all__ = ["RECORDS_KEYS", "Records", "read_records"]
