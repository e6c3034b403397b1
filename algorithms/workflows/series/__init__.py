"""The masks of a series.

`masks` finds each date's own, and `stored_masks` reads those that the user has. `masked_dates` gives either kind with
the date's open scene, for the tools that use them. `run` writes them into a folder.
"""
