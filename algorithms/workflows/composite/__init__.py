"""Several dates as one image without clouds.

`plan` chooses the output's grid, `matching` its bands, and `periods` which dates go into which file. `run` then takes
one date at a time: `masking` finds its clear pixels, and `stacks` stores them on disk. Last, `write` combines them
block by block.
"""
