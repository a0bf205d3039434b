"""The most input that is read. Each limit is well above what the largest cities bring."""

ARCHIVE_BYTES = 1_000_000_000
UNPACKED_BYTES = 6_000_000_000
ARCHIVE_MEMBERS = 2_000
FEED_ROWS = 60_000_000
"""In one file of a feed."""
LINE_BYTES = 1_000_000
COLUMNS = 500
TABLE_BYTES = 200_000_000
"""Of a sites, trips or deadheads file, unpacked."""
TABLE_ROWS = 2_000_000
DAY_TRIPS = 500_000
"""With frequencies expanded."""
LOCATIONS = 4_000
"""The deadhead matrix grows with their square."""
CLOCK_HOURS = 240
