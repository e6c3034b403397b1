"""Deriving the 66 classes of the PROBA-V classifier. `python -m training.probav --help` says how to run it."""
