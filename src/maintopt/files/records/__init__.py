"""Read failure records and work orders as lives to which a law can be fitted.

A layout is one way of setting records out in a table. `life_data` reads the layouts with a row
for each life, and `work_orders` and `cumulative` read histories of events. To add a layout:

1. Put its headings and words in `vocabulary`.
2. Write a function from a `RecordTable` (see `table`) to `RowLives`, or to None if the table has
   another layout. `ages`, `days` and `status` read those kinds of column for every layout.
3. List the function in `reading.LAYOUTS`.

`grouping` then gives each life its group, and the mode and covariates that `conditions` reads.
Work orders pass through `events`, to which `failure_log` joins a separate log of failures.
"""

from maintopt.files.records.reading import read_records
from maintopt.plan.records import RECORDS_KEYS, Records

__all__ = ["RECORDS_KEYS", "Records", "read_records"]
