"""The report on fields through a season: one HTML page of curves, calendars and thumbnails."""
