"""Fitting and scoring the shadows' network."""
