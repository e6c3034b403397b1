"""Thin Processing wrappers around the core.

QGIS builds every form at start-up, so these modules import NumPy and the core's working parts only when they run.
"""
