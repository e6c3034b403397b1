"""Cloud shadows, found by projecting the clouds away from the sun onto dark ground.

`ground` reads the image, `terrain` corrects it with a DEM, and `direction` says where the sun stood. `match` projects
the clouds, `cues` describes each cell, and `network` classifies it. `find` runs them all, as docs/shadows.md describes.
"""

from .find import SceneMatch, add_shadows, check_heights, match_scene, shadow_alignment, shadow_reach

__all__ = ["SceneMatch", "add_shadows", "check_heights", "match_scene", "shadow_alignment", "shadow_reach"]
