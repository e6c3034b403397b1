"""The figures, charts and tables beside the map."""
