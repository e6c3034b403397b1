"""One function for each algorithm, in a file of its name. Processing's forms call them, and so do Python's users.

A function takes INPUT first, and the other parameters as keywords in lower case. Its result has the algorithm's results
as attributes in lower case. `parameters` declares the lists and numbers, and `arguments` checks what callers give.
"""
