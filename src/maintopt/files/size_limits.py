"""The largest inputs that are read. Anything larger is refused before it can fill the memory."""

MAX_BYTES = 500_000_000
MAX_PLAN_BYTES = 50_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 16_384
MAX_LINE_LENGTH = 2_000_000
MAX_CELLS = 50_000_000
MAX_WORKBOOK_CELLS = 30_000_000
