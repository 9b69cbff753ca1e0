"""Tables from text, workbooks and web pages: bytes → a grid of cells → a tidy `Table`."""

from maintopt.files.tables.reading import read_table

__all__ = ["read_table"]
