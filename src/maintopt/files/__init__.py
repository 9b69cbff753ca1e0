"""Plans in from files, and tables out."""

from maintopt.files.output import check_output, write_table
from maintopt.files.plans import read_plan

__all__ = ["check_output", "read_plan", "write_table"]
