"""Sizes beyond which input is refused. Below them, reading takes under 4 GB."""

MOST_BYTES = 250_000_000  # of a file, and of what a compressed file expands to
MOST_PARSED = 30_000_000  # bytes, of the formats that are not plain tables and are parsed whole
MOST_R_ITEMS = 4_000_000  # texts and objects in R data: each takes about 600 bytes to read
MOST_CELLS = 100_000_000
MOST_COLUMNS = 20_000  # more than a spreadsheet has
MOST_SHEET_CELLS = 20_000_000  # from A1 to the farthest value: its reader fills in the blanks
MOST_VALUES = 10_000_000  # in one dataset, after --select or --by
MOST_YEARS = 2_000  # from a series' first year to its last
MOST_GROUPS = 10_000
LONGEST_GAP = 150  # years; a longer one is a typing mistake
OLDEST_AGE = 200
