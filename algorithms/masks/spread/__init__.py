"""How a stroke corrects the pixels that are both similar and near to it.

`features` describes each cell, and `footprint` says where a stroke lies. `shifts` works out what the strokes add to the
log-odds, and `classes` changes a mask by that. docs/strokes.md describes the method, and training/strokes.py scores it.
"""
