"""The tuning window. Only plugin.py imports this package, and only when a window is asked for."""
