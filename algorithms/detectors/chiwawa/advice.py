"""What to tell a user whose surface reflectance comes with no water-vapour map."""

from __future__ import annotations

from ...core.scene import Scene

# By how `Scene.product` starts.
_BY_PRODUCT = {
    "AVIRIS": "use the radiance file, from which it is retrieved, or give that as WATER_VAPOUR",
    "EMIT": "put its L1B_RAD file beside it, or use that file, from which it is retrieved",
    "EnMAP": "EnMAP L2A has none, so give the L1C product as INPUT or as WATER_VAPOUR",
    "NEON": "use the whole product, which has Water_Vapor_Column, or give a map as WATER_VAPOUR",
    "PRISMA": "PRISMA has it in the L2C product only, so give that or L1 as INPUT or as WATER_VAPOUR",
    "Sentinel-2 L2A": "use the L1C product, from which it is retrieved, since L2A's own shows no clouds",
}
_FOR_ANY_PRODUCT = (
    "give the map from its atmospheric correction as WATER_VAPOUR (PRISMA has it in the L2C product, AVIRIS-NG in "
    "the h2o file), or use the radiance or top-of-atmosphere product (Sentinel-2 L1C), from which it is retrieved"
)


def water_vapour_advice(scene: Scene) -> str:
    """Return where the scene's water vapour is to be had, as the last clause of an error message."""
    if scene.water_vapour_file:
        return f"put {scene.water_vapour_file} and its header beside it, or give it or the radiance as WATER_VAPOUR"
    matches = (advice for product, advice in _BY_PRODUCT.items() if scene.product.startswith(product))
    return next(matches, _FOR_ANY_PRODUCT)
