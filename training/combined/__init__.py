"""Fitting and scoring the combined detector's network."""
