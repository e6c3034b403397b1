"""Several dates as one image without clouds.

`survey` reads each image's metadata, and `plan` chooses the output's grid and bands. `run` then takes one image at a
time: `masking` finds its clear pixels, and `stacks` stores them on disk. Last, `write` combines them block by block.
"""
