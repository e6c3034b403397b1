"""The dates of one place, however they came.

`finding` lists the files, `survey` takes a first look at each image, and `narrowing` keeps those that are wanted.
`settling` then decides, with all the dates in view, what each one's numbers mean, and `tiles` joins the images of one
date. `opening` takes these steps in turn.
"""

from .dates import Date, Series
from .finding import Source
from .opening import open_series

__all__ = ["Date", "Series", "Source", "open_series"]
