"""Sizes beyond which input is refused at once. Below them, time and memory grow linearly."""

MOST_BYTES = 250_000_000  # of a file, and of what a compressed file expands to
MOST_CELLS = 100_000_000
MOST_YEARS = 2_000  # from a series' first year to its last
MOST_GROUPS = 10_000
LONGEST_GAP = 150  # years; a longer one is a typing mistake
OLDEST_AGE = 200
