"""Our own parsers: the forms in which people save text, and text that is cut or garbled."""

import csv
import json
import re
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from cloudsieve.algorithms.core.errors import CloudsieveError
from cloudsieve.algorithms.core.grid import Window
from cloudsieve.algorithms.detectors.chiwawa.settings import ChiwawaSettings
from cloudsieve.algorithms.detectors.parallax.clear_sky import read_clear_sky, shipped_path
from cloudsieve.algorithms.detectors.probav.class_table import OUR_TABLE, read_class_table
from cloudsieve.algorithms.readers import open_scene
from cloudsieve.algorithms.workflows.presets import Preset, read_preset
from support import commercial, containers, deliveries, missions, products
from support.catalogue import PRODUCTS, landscape
from support.detectors import stored_file

ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp1251"]
JUNK = [
    "",
    "0",
    "-1",
    "1e999",
    "nan",
    "9" * 25,
    "1e-300",
    "{",
    "}",
    "<",
    '"',
    "\0",
    "\n",
    "é",
    "[]",
    "null",
    "=",
    ",",
    ";",
]


def product(name_or_writer, pattern):
    def write(folder):
        path = PRODUCTS.get(name_or_writer, name_or_writer)(folder)

        def read():
            with open_scene(path) as scene:
                corner = scene.read(range(3), Window(0, 0, min(scene.grid.rows, 4), min(scene.grid.columns, 4)))
                return scene.bands, scene.grid.affine(), scene.sun_zenith, scene.quantity, corner.tobytes()

        return min(folder.rglob(pattern)), read

    return write


def own_file(text, reader):
    def write(folder):
        (folder / "file.txt").write_text(text(), "utf-8")
        return folder / "file.txt", lambda: reader(str(folder / "file.txt"))

    return write


def write_four_bands_of_safe(folder):
    root = PRODUCTS["Sentinel-2"](folder)
    for band in folder.rglob("*.jp2"):
        if not re.search("_B0[1-4]", band.name):
            band.unlink()
    return root


# Each file is read over a hundred times, so the images have few pixels or few bands.
TINY = landscape((8, 10))
FILES = {
    "ENVI header": product(partial(products.write_aviris, landscape=TINY), "*corr*.hdr"),
    "AVIRIS observations": product(partial(missions.write_aviris_radiance, landscape=TINY), "*obs*.hdr"),
    "Landsat MTL": product("Landsat", "*MTL.txt"),
    "Sentinel-2 product": product(write_four_bands_of_safe, "MTD_MSI*"),
    "Sentinel-2 tile": product(write_four_bands_of_safe, "MTD_TL.xml"),
    "DIMAP": product("DIMAP", "*.dim"),
    "EnMAP": product(partial(missions.write_enmap, landscape=TINY), "*.XML"),
    "STAC item": product(deliveries.write_stac_item, "item.json"),
    "PlanetScope": product(deliveries.write_planetscope, "*.xml"),
    "DESIS header": product(partial(deliveries.write_desis, shape=(8, 10)), "*.hdr"),
    "DESIS metadata": product(partial(deliveries.write_desis, shape=(8, 10)), "*.xml"),
    "Airbus DIMAP": product("Pleiades", "DIM_*"),
    "SPOT 5 DIMAP": product(commercial.write_spot_5, "*.DIM"),
    "WorldView IMD": product("WorldView", "*.IMD"),
    "preset": own_file(
        lambda: Preset("chiwawa", ChiwawaSettings().values()).text(),
        lambda path: read_preset(path).checked_for("chiwawa").settings,
    ),
    "class table": own_file(
        lambda: OUR_TABLE.read_text("utf-8"),
        lambda path: [
            np.array(part).tobytes() for part in read_class_table(stored_file("probav", "class_table", path))[1:]
        ],
    ),
    "clear sky": own_file(
        lambda: Path(shipped_path(published=False, top_of_atmosphere=True)).read_text("utf-8"),
        lambda path: read_clear_sky(stored_file("parallax", "clear_sky", path), published=False)
        .uniformising_table("M")
        .tobytes(),
    ),
}


@pytest.mark.parametrize("kind", FILES)
def test_windows_forms_read_the_same(kind, tmp_path):
    path, read = FILES[kind](tmp_path)
    expected, text = read(), path.read_text("latin-1")
    for encoding in ENCODINGS:
        path.write_bytes(f"{text}\n".replace("\n", "\r\n").encode(encoding))
        assert read() == expected, encoding


@pytest.mark.parametrize("kind", ["ENVI header", "class table", "preset", "Landsat MTL", "EnMAP", "Airbus DIMAP"])
def test_semicolons_and_decimal_commas_read_the_same(kind, tmp_path):
    path, read = FILES[kind](tmp_path)
    expected, text = read(), path.read_text("utf-8")
    if kind == "preset":
        document = json.loads(text)
        text = json.dumps(
            {k: str(v).replace(".", ",") if type(v) is float else v for k, v in document["settings"].items()}
        )
    elif kind == "class table":
        text = "\n".join(";".join(f'"{cell}"' for cell in row) for row in csv.reader(text.splitlines()))
    else:
        text = text.replace(",", ";")
    path.write_text(re.sub(r"(?<=\d)\.(?=\d)", ",", text), "utf-8")
    assert read() == expected


@pytest.mark.parametrize("kind", FILES)
def test_cut_or_garbled_text_reads_or_gives_our_own_error(kind, tmp_path, random):
    path, read = FILES[kind](tmp_path)
    text, refused = path.read_text("latin-1"), 0
    words = list(re.finditer(r"[-\w.]+|\S", text))
    numbers = [word for word in words if word[0][-1].isdigit()]
    chosen = [*numbers[:14], *numbers[-6:], *random.choice(np.array(words, object), 40)]
    texts = [text[: word.start()] + junk + text[word.end() :] for word in chosen for junk in random.choice(JUNK, 2)]
    for garbled in (*texts, *(text[:end] for end in random.integers(0, len(text), 8))):
        path.write_text(garbled, "latin-1")
        try:
            read()
        except CloudsieveError as error:
            assert "\n" not in str(error) and ";" in str(error)
            refused += 1
    assert refused or kind == "Sentinel-2 tile"  # which holds only the sun's angles


def test_a_spreadsheets_title_is_skipped_and_its_error_cell_is_not(tmp_path):
    path = tmp_path / "classes.csv"
    path.write_text("My thresholds;;\nclass;name;rule\n1,0;Bright;blue > 400\n")
    assert read_class_table(stored_file("probav", "class_table", path)).names[0] == "Bright"
    path.write_text("class;name;rule\n1;Bright;blue > 400\n#REF!;Dim;blue > 300\n")
    with pytest.raises(CloudsieveError, match="#REF!"):
        read_class_table(stored_file("probav", "class_table", path))


@pytest.mark.parametrize("kind", ["netCDF", "OLCI", "zip", "gztar", "tar", "VRT", "Zarr index", "Zarr chunk", "MODIS"])
def test_cut_or_garbled_bytes_read_or_give_our_own_error(kind, tmp_path, random):
    names = ["B02", "B03", "B04", "B08"]
    counts = deliveries.sentinel2_counts(names)
    if kind == "netCDF":
        path = deliveries.write_netcdf(tmp_path / "cube.nc", counts, names)
    elif kind == "OLCI":
        path = deliveries.write_olci(tmp_path) / "Oa02_radiance.nc"
    elif kind.startswith("Zarr"):
        root = containers.consolidated(containers.write_eopf(tmp_path))
        path = root / (".zmetadata" if kind == "Zarr index" else "measurements/reflectance/r10m/b02/0.0")
    elif kind == "MODIS":
        path = Path(containers.write_modis(tmp_path))
    elif kind == "VRT":
        path = deliveries.write_vrt(tmp_path, counts, names)
    else:
        deliveries.write_band_files(tmp_path / "bands", counts, names)
        path = Path(deliveries.packed(tmp_path / "bands", kind))
    whole = path.read_bytes()
    damaged = [whole[:end] for end in random.integers(0, len(whole), 6)]
    # The netCDF and HDF4 libraries can abort on garbled structures, before any code of ours sees them.
    for start in random.integers(0, min(len(whole), 3000), 0 if path.suffix in (".nc", ".hdf") else 12):
        damaged.append(whole[:start] + random.bytes(4) + whole[start + 4 :])
    refused = 0
    for data in damaged:
        path.write_bytes(data)
        try:
            with open_scene(path) as scene:
                scene.read(range(3))
        except CloudsieveError as error:
            assert "\n" not in str(error) and ";" in str(error)
            refused += 1
    assert refused
