"""Which dates a series has, however they came."""

import shutil

import numpy as np
import pytest
from osgeo import gdal

from cloudsieve.algorithms.core.errors import InputError
from cloudsieve.algorithms.rasters.area import Area
from cloudsieve.algorithms.series import Source
from support.containers import write_zarr_array, write_zarr_group
from support.seasons import GRID, NAMES, day, ground, opened, values_of, write_date

DAYS = ["2024-05-01", "2024-05-11", "2024-06-10"]
CUBE = np.array([ground() + 50 * number for number in range(3)])  # date, band, row, column
X = GRID[0] + 5 + 10 * np.arange(16.0)
Y = GRID[3] - 5 - 10 * np.arange(16.0)


def test_dates_are_in_order_and_undated_ones_come_last(tmp_path):
    names = ["z.tif", "2024-06-10.tif", "a.tif", "20240501.tif", "2023-01-01.tif"]
    paths = [write_date(tmp_path / name, ground()) for name in names]
    series, _, warnings = opened([*paths, paths[1]], start=day("2024-05-01"), end=day("2024-06-10"))
    assert [date.name for date in series.dates] == ["20240501.tif", "2024-06-10.tif", "z.tif", "a.tif"]
    assert "this is kept: z.tif and a.tif" in warnings
    with pytest.raises(InputError, match="No image was taken on or after 2025-01-01"):
        opened(paths[3:], start=day("2025-01-01"))


def test_files_of_one_name_get_names_of_their_own(tmp_path):
    paths = [write_date(tmp_path / folder / "response.tif", ground()) for folder in ("a/x", "b/x", "c")]
    names = [date.name for date in opened(paths)[0].dates]
    assert names == ["x/response.tif", "2/x/response.tif", "c/response.tif"]


def test_a_folder_among_the_images_and_a_zip_beside_its_copy(tmp_path):
    write_date(tmp_path / "in/one/one.tif", ground())
    write_date(tmp_path / "in/two.tif", ground())
    shutil.make_archive(tmp_path / "in/one", "zip", tmp_path / "in/one")
    series, log, _ = opened([str(tmp_path / "in")])
    assert sorted(date.name for date in series.dates) == ["one/one.tif", "two.tif"]
    assert "one.zip is left out" in log


def test_an_unreadable_file_is_an_error_only_if_it_was_listed(tmp_path):
    good = write_date(tmp_path / "good.tif", ground())
    (tmp_path / "bad.tif").write_text("<html>")
    assert list(opened(folder=tmp_path)[0].unreadable) == ["bad.tif"]
    with pytest.raises(InputError, match=r"bad\.tif"):
        opened([good, str(tmp_path / "bad.tif")])
    with pytest.raises(InputError, match=r"No image can be read\. bad\.tif"):
        opened([str(tmp_path / "bad.tif")], skip_unreadable=True)


@pytest.mark.parametrize("seed", range(3))
def test_tiles_in_any_order_make_the_whole_date(tmp_path, seed):
    random = np.random.default_rng(seed)
    whole = ground((8, 40))
    cuts = [0, *sorted(random.choice(np.arange(8, 33, 4), 2, replace=False)), 40]
    tiles = []
    for number in random.permutation(3):
        first = max(0, cuts[number] - random.integers(0, 3))
        part = whole[..., first : cuts[number + 1]]
        counts = part if number % 2 else (part / 1e4).astype("f4")
        tiles.append(write_date(tmp_path / f"T{number}_20240501.tif", counts, column=int(first)))
    (date,) = opened(tiles)[0].dates
    assert date.grid.geotransform == GRID
    assert values_of(date) == pytest.approx(whole / 1e4, abs=1e-6)


def test_images_of_one_day_that_are_no_tiles_stay_apart(tmp_path):
    paths = [
        write_date(tmp_path / "2024-05-01/a.tif", ground()),
        write_date(tmp_path / "2024-05-01/b.tif", ground(seed=1)),
        write_date(tmp_path / "2024-05-01/far.tif", ground(), column=1000),
    ]
    assert len(opened(paths)[0].dates) == 3
    near = Area.of_box(GRID[0], GRID[3] - 50, GRID[0] + 50, GRID[3])
    assert opened(paths, areas=[near])[0].outside == ("far.tif",)


def write_netcdf(path, layers):
    root = gdal.GetDriverByName("netCDF").CreateMultiDimensional(str(path)).GetRootGroup()
    axes = []
    for name, values in (("time", np.array([10.5, 250.5, 970.5])), ("y", Y), ("x", X)):
        axes.append(root.CreateDimension(name, None, None, len(values)))
        axis = root.CreateMDArray(name, axes[-1:], gdal.ExtendedDataType.Create(gdal.GDT_Float64))
        axis.SetUnit("hours since 2024-5-1 00:00:00" if name == "time" else "m")
        axis.Write(values)
    for name, values in layers.items():
        root.CreateMDArray(name, axes, gdal.ExtendedDataType.Create(gdal.GDT_Float32)).Write(values.astype("f4"))
    return str(path)


def write_zarr(folder):
    write_zarr_group(folder, {"time_coverage_start": "2024-05-01"})
    write_zarr_array(folder / "t", np.array([0, 10, 40], "i4"), ["t"], units="days since 2024-05-01")
    write_zarr_array(folder / "y", Y, ["y"])
    write_zarr_array(folder / "x", X, ["x"])
    for name, values in zip(NAMES, CUBE.swapaxes(0, 1)):
        write_zarr_array(folder / name, np.ascontiguousarray(values), ["t", "y", "x"])
    return str(folder)


def as_xarray():
    xarray = pytest.importorskip("xarray")
    coordinates = {"time": np.array(DAYS, "datetime64[ns]"), "band": NAMES, "y": Y, "x": X}
    return xarray.DataArray(CUBE, coordinates, ("time", "band", "y", "x"))


def write_stack(path, pattern, *, band_by_band=False):
    names = np.array([[pattern.format(day=day(text), band=band) for band in NAMES] for text in DAYS])
    cube, names = (CUBE.swapaxes(0, 1), names.T) if band_by_band else (CUBE, names)
    return write_date(path, cube.reshape(-1, 16, 16), names=names.ravel().tolist())


CUBES = {
    "netCDF": lambda folder: write_netcdf(folder / "cube.nc", dict(zip(NAMES, CUBE.swapaxes(0, 1)))),
    "Zarr": lambda folder: write_zarr(folder / "cube.zarr"),
    "DataArray": lambda _: Source("", name="array", array=as_xarray().transpose("band", "y", "x", "time")),
    "Dataset": lambda _: Source("", name="array", array=as_xarray().to_dataset("band")),
    "Earth Engine": lambda folder: write_stack(folder / "a.tif", "{day:%Y%m%d}T101021_20240701T101500_T32TNT_{band}"),
    "band, then date": lambda folder: write_stack(folder / "a_2020-01-01.tif", "{band}_{day}", band_by_band=True),
}


@pytest.mark.parametrize("kind", CUBES)
def test_a_file_of_several_dates_gives_each(tmp_path, kind):
    source = CUBES[kind](tmp_path)
    series, _, warnings = opened([source])
    assert [str(date.day) for date in series.dates] == DAYS and warnings == ""
    for date, counts in zip(series.dates, CUBE):
        by_name = dict(zip((band.name for band in date.bands), values_of(date)))
        assert sorted(by_name) == NAMES
        assert np.array([by_name[name] for name in NAMES]) == pytest.approx(counts / 1e4, abs=1e-6)
    (later,) = opened([source], start=day("2024-06-01"))[0].dates
    assert later.name == series.dates[2].name and DAYS[2] in later.name


def test_a_stack_that_only_repeats_its_bands_gives_undated_images(tmp_path):
    names = [f"{number}_{band}" for number in range(3) for band in NAMES]
    series = opened([write_date(tmp_path / "a.tif", CUBE.reshape(-1, 16, 16), names=names)])[0]
    assert [(date.name, date.day) for date in series.dates] == [(f"a_{number}.tif", None) for number in (1, 2, 3)]
    assert values_of(series.dates[1]) == pytest.approx(CUBE[1] / 1e4, abs=1e-6)


def test_one_index_through_time(tmp_path):
    ndvi = CUBE[:, 3] / 1e4
    series = opened([write_netcdf(tmp_path / "ndvi.nc", {"NDVI": ndvi})])[0]
    assert np.array([values_of(date)[0] for date in series.dates]) == pytest.approx(ndvi, abs=1e-6)


def test_the_layers_of_one_file_are_one_series_with_plain_names(tmp_path):
    path = CUBES["netCDF"](tmp_path)
    series = opened([f'NETCDF:"{path}":{band}' for band in NAMES[:2]])[0]
    assert [date.name for date in series.dates] == [f"cube_{text}.nc" for text in DAYS]


def test_a_folder_that_ends_in_a_slash_keeps_its_name(tmp_path):
    assert opened([CUBES["Zarr"](tmp_path) + "/"])[0].dates[0].name == "cube_2024-05-01.zarr"
