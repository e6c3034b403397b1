"""Fitting and scoring Cloudsieve's models. It is not part of the plugin; docs/training.md says how to run it."""
