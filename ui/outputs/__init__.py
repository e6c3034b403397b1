"""Carrying a tuning out of the window: presets, commands and the full run."""
