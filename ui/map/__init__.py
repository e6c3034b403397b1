"""The map, its mouse tools, and painting on it."""
