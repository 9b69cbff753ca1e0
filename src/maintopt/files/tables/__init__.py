"""Read a table from a file of any format. `reading` takes it through two steps.

1. A reader for the format gives a grid of cells: `delimited` for text such as CSV (with `spaced`
   for columns between spaces), `workbooks` for .xlsx, .xls and .ods, and `markup` for HTML and XML.
   `sheets` chooses among several sheets, and `headings` finds the row of headings.
   `plan_sheets` sets aside those that hold a plan's settings.
2. `grid` makes a `Table` of it, without empty rows and those that `totals` finds.
"""

from maintopt.files.tables.reading import read_file, read_table

__all__ = ["read_file", "read_table"]
