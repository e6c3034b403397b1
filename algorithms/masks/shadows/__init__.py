"""Cloud shadows, found by projecting the clouds away from the sun onto dark ground.

`ground` reads the image, `terrain` corrects it with a DEM, and `direction` says where the sun stood. `match` projects
the clouds, `cues` describes each cell, and `network` classifies it. `find` runs them all, as docs/shadows.md describes.
"""

from .find import add_shadows, shadow_reach

__all__ = ["add_shadows", "shadow_reach"]
