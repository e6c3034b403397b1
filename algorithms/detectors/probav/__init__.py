"""The PROBA-V classifier (U. Gangkofner, 2017): cloud, haze, snow and thin snow from four bands.

Model 1 is `spectral` and `class_table`; Model 2 is `water`, `snow` and `context`; Model 3 is `tables` and `filters`.
`session` runs them all. Nothing is imported here, so that `declaration` can be read without NumPy.
"""
