import pytest

from cloudsieve.algorithms.core.grid import crs_of_epsg
from cloudsieve.algorithms.core.progress import Progress
from cloudsieve.algorithms.rasters.area import Area
from cloudsieve.algorithms.workflows.functions.catalogue_arguments import CatalogueArguments, with_clips
from support import stac


@pytest.fixture(scope="session")
def cogs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cogs")
    stac.write_cogs(folder)
    return folder


@pytest.fixture
def api(server, cogs):
    """A stand-in API of the season, on the server that has its images too."""
    server.folder = cogs
    server.rule = stac.StandInApi(server, [stac.item(day, server.address) for day in stac.DAYS])
    return server.rule


@pytest.fixture
def fetch(tmp_path):
    """A function that fetches the clips of a catalogue. It keeps the `log` and the `warnings` of its last call."""

    def call(catalogue, *, bounds=stac.FIELD, area=None, period=(None, None), is_cancelled=lambda: False, **arguments):
        call.log, call.warnings = [], []
        progress = Progress(info=call.log.append, warn=call.warnings.append, is_cancelled=is_cancelled)
        given = {"catalogue": catalogue, "collection": stac.COLLECTION, "clips": tmp_path / "clips", **arguments}
        areas = [area or Area.of_box(*bounds, crs_of_epsg(32632))] if bounds else []
        return with_clips([], CatalogueArguments(**given), period, areas, progress)

    return call
