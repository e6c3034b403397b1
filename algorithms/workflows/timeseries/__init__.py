"""The table of each polygon on each date: its cover, and its means over the clear pixels."""
