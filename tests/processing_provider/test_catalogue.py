"""The tools for several dates on a real STAC API, rustac's, against the same season in local files."""

import base64
from types import SimpleNamespace

import numpy as np
import pytest
from qgis.core import QgsApplication, QgsAuthMethodConfig, QgsProcessingException

from support import stac
from support.fields import rows_of, write_fields
from support.runs import Log, read, run
from support.server import serving

PERIOD = {"START": stac.DAYS[0], "END": stac.DAYS[2]}


@pytest.fixture(scope="module")
def season(plugin, tmp_path_factory):
    """The clips go to their default folder, in a cache of these tests' own. One date was processed twice."""
    folder = tmp_path_factory.mktemp("season")
    stac.write_cogs(folder / "cogs")
    with pytest.MonkeyPatch.context() as patch, serving(folder / "cogs") as server:
        patch.setenv("XDG_CACHE_HOME", str(folder / "cache"))
        patch.setenv("no_proxy", "127.0.0.1")
        patch.setattr("cloudsieve.algorithms.series.catalogue.api._PAGE_SIZE", 2)
        items = [stac.item(day, server.address, **{"s2:processing_baseline": "05.10"}) for day in stac.DAYS]
        items.append(
            stac.item(stac.DAYS[1], f"{server.address}gone/", name="old", **{"s2:processing_baseline": "02.14"})
        )
        saved = stac.save(items, folder / "items.json")
        west, south, east, north = stac.FIELD
        rings = [
            [(left, south), (left + 400, south), (left + 400, north), (left, north), (left, south)]
            for left in (west, east - 400)
        ]
        with stac.rustac_serving(saved) as address:
            yield SimpleNamespace(
                server=server,
                cache=folder / "cache",
                zones=write_fields(folder / "fields.geojson", rings),
                local={"FOLDER": stac.write_stacks(folder / "stacks"), **PERIOD},
                remote={"CATALOGUE": address, "COLLECTION": stac.COLLECTION, **PERIOD},
            )


def test_the_table_is_that_of_the_local_files(season, tmp_path):
    def table(source, name, log=None):
        path = run("timeseries", **source, ZONES=season.zones, OUTPUT=tmp_path / name, log=log)["OUTPUT"]
        return [{key: value for key, value in row.items() if key != "scene"} for row in rows_of(path)]

    log = Log()
    remote = table(season.remote, "remote.csv", log)
    assert remote == table(season.local, "local.csv")
    assert len(remote) == 6 and any(row["ndvi"] for row in remote) and any(float(row["cloud_cover"]) for row in remote)
    assert "3 dates found" in log.text and not log.warnings


@pytest.mark.parametrize("masking", ["detect", "quality"])
def test_the_composite_is_that_of_the_local_files_and_another_tool_fetches_nothing(season, tmp_path, masking):
    def composite(source, name):
        given = {"EXTENT": stac.extent(stac.FIELD), "MASKING": masking, "COUNT": tmp_path / f"count-{name}"}
        return run("composite", **source, **given, OUTPUT=tmp_path / name)

    remote, local = composite(season.remote, "remote.tif"), composite(season.local, "local.tif")
    assert np.array_equal(read(remote["OUTPUT"]), read(local["OUTPUT"]))
    assert np.array_equal(counts := read(remote["COUNT"]), read(local["COUNT"])) and counts.min() < counts.max()
    season.server.requests.clear()
    run("composite", **season.remote, AREA=season.zones, MASKING="none")
    assert season.server.requests == [] and list(season.cache.glob("cloudsieve/clips/*/2024-05-01_*.tif"))


def test_a_saved_search_is_a_series_and_a_date_that_fails_is_in_its_summary(season, tmp_path):
    items = [stac.item(stac.DAYS[0], season.server.address), stac.item(stac.DAYS[1], f"{season.server.address}gone/")]
    saved = stac.save(items, tmp_path / "items.json")
    run("series", INPUT=[str(saved)], EXTENT=stac.extent(stac.FIELD), MARGIN=0, OUTPUT=tmp_path / "masks")
    rows = {row["scene"][:10]: row for row in rows_of(tmp_path / "masks" / "summary.csv")}
    assert read(tmp_path / "masks" / rows[stac.DAYS[0]]["mask"]).shape == (40, 48)
    assert rows[stac.DAYS[1]]["status"] == "failed" and "404" in str(rows[stac.DAYS[1]])


def test_a_qgis_login_reaches_the_catalogue(season, server, tmp_path):
    manager = QgsApplication.authManager()
    manager.setPasswordHelperEnabled(False)
    assert manager.setMasterPassword("of the tests' own profile", True)
    setting = QgsAuthMethodConfig("Basic")
    setting.setName("catalogue")
    setting.setConfigMap({"username": "ann", "password": "SECRET"})
    assert manager.storeAuthenticationConfig(setting)[0]
    login = f"Basic {base64.b64encode(b'ann:SECRET').decode()}"
    api = stac.StandInApi(server, [stac.item(stac.DAYS[0], season.server.address)])
    server.rule = lambda request: api(request) if request.headers["Authorization"] == login else request.send(401)
    given = {"CATALOGUE": api.address, "COLLECTION": stac.COLLECTION, "ZONES": season.zones, "MARGIN": 0}
    for wrong, words in [(None, "set AUTHENTICATION"), ("unknown", "not the id")]:
        with pytest.raises(QgsProcessingException, match=words):
            run("timeseries", **given, AUTHENTICATION=wrong)
    run("timeseries", **given, AUTHENTICATION=setting.id(), CLIPS=tmp_path / "clips", OUTPUT=tmp_path / "a.csv")
    manager.removeAuthenticationConfig(setting.id())
    assert len(rows_of(tmp_path / "a.csv")) == 2
    assert season.server.requests and not any(request.headers["Authorization"] for request in season.server.requests)
