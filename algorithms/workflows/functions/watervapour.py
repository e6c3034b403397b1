"""cloudsieve.watervapour"""

from __future__ import annotations

from ...core.progress import Progress
from ...masks.write import ResultWriter, run_record
from ...rasters.geotiff import ValueBand
from ...rasters.outputs import reserved
from ...rasters.resample import map_grid as north_up_grid
from ...readers.ancillary.second_product import best_water_vapour
from .arguments import LOGGED, AnyPath, given_path, given_reading, open_input, reading_record
from .results import FileResult

_SENTINEL2_PIXEL = 60  # m: that of its water-vapour band


def watervapour(
    input: AnyPath, *, output: AnyPath, map_grid: bool = False, progress: Progress = LOGGED, **reading: object
) -> FileResult:
    """Retrieve column water vapour from radiance or top-of-atmosphere reflectance, as a GeoTIFF in g/cm².

    `map_grid` resamples it to a north-up grid. `reading` says what the image's file does not, such as `sun_zenith`.
    """
    path = given_path(input, "INPUT")
    settings = given_reading(reading)
    paths = {"OUTPUT": given_path(output, "OUTPUT")}
    with (
        open_input(path, settings, progress, pixel_size=_SENTINEL2_PIXEL) as scene,
        reserved(paths, inputs=(path, *scene.files), progress=progress) as outputs,
    ):
        output_grid = north_up_grid(scene.grid, scene.name) if map_grid else scene.grid
        column = best_water_vapour(scene, progress.part(0, 0.9))
        parameters = {**reading_record(settings), "MAP_GRID": bool(map_grid)}
        record = run_record(scene.name, parameters, algorithm="watervapour")
        with outputs.writing("OUTPUT") as staged:
            writer = ResultWriter(scene.grid, output_grid, record, progress)
            writer.values(staged, ValueBand("Water vapour", "g/cm2", column))
    return FileResult(paths["OUTPUT"])
