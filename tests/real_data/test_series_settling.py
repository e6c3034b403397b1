"""The real series with Sentinel-2's offset added from 25 January 2022 on, as their products had it."""

import datetime

from osgeo import gdal

from cloudsieve.algorithms.core.scene import Quantity
from cloudsieve.algorithms.series import open_series
from support.products import write_tiff


def test_every_date_of_a_cloudy_month_gets_its_own_offset(real_data, tmp_path):
    for path in sorted((real_data / "series/narrabeen").glob("*.tif"))[:14]:
        counts = gdal.Open(str(path)).ReadAsArray()[:4]
        has_offset = path.stem[-10:] >= "2022-01-25"
        write_tiff(tmp_path / path.name, counts + 1000 * has_offset, names=["B02", "B03", "B04", "B08"])
    dates = open_series(folder=tmp_path).dates
    assert len(dates) == 14
    for date in dates:
        with date.open() as scene:
            assert scene.storage.inferred[1][0] == -0.1 * (date.day >= datetime.date(2022, 1, 25)), date.name


def test_overcast_dates_of_level_2a_are_surface_reflectance(real_data):
    series = open_series(folder=real_data / "series/romania-bihor", end=datetime.date(2021, 4, 16))
    assert {date.quantity for date in series.dates} == {Quantity.SURFACE_REFLECTANCE}
