"""Units in which results are shown."""

KWH = 3.6e6  # J
