"""cloudsieve.parallaxfit"""

from __future__ import annotations

from ...core.progress import Progress
from ...detectors.parallax.fit import fit_clear_sky
from ...detectors.parallax.settings import ParallaxSettings
from ...rasters.area import Area, select
from ...rasters.outputs import reserved
from .arguments import LOGGED, AnyPath, Entry, Polygons, given_layer, given_path, given_reading, open_input
from .results import FileResult

_SENTINEL2_PIXEL = 10  # m


def parallaxfit(
    input: AnyPath,
    *,
    clear: Polygons,
    output: AnyPath,
    preset: Entry | None = None,
    red: int | None = None,
    green: int | None = None,
    blue: int | None = None,
    method: Entry | None = None,
    progress: Progress = LOGGED,
    **reading: object,
) -> FileResult:
    """Learn what clear ground looks like to a sensor, from the polygons of `clear`, and write it as JSON.

    The parallax detector takes the file as `clear_sky`, with the same `preset` (the sensor) and `method`. `red`,
    `green` and `blue` are band numbers, from 1. `reading` says what the image's file does not, such as `scale`.
    """
    given = {"builtin_preset": preset, "red": red, "green": green, "blue": blue, "method": method}
    settings = ParallaxSettings.from_changes({name: value for name, value in given.items() if value is not None})
    area = Area.of_layer(given_layer(clear, "CLEAR", progress), "CLEAR")
    path = given_path(input, "INPUT")
    paths = {"OUTPUT": given_path(output, "OUTPUT")}
    with open_input(path, given_reading(reading), progress, pixel_size=_SENTINEL2_PIXEL) as scene:
        inputs = (path, *scene.files, *area.files)
        with reserved(paths, inputs=inputs, suffixes={"OUTPUT": ".json"}, progress=progress) as outputs:
            fit = fit_clear_sky(scene, select([area], scene.grid, scene.name), settings, progress)
            with outputs.writing("OUTPUT") as staged:
                staged.write_text(fit.text(f"Fitted on {scene.name}."), encoding="utf-8")
    return FileResult(paths["OUTPUT"])
