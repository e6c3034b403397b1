"""The window's state and its threads. Nothing here is a widget."""
