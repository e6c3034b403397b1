"""Small files that claim to be huge, opened with 4 GB of address space and a limit on processor time."""

import json
import tarfile
import zipfile
from pathlib import Path

import h5py
from osgeo import gdal

from support import commercial, containers, deliveries
from support.catalogue import PRODUCTS
from support.child import in_own_qgis
from support.products import envi_header

CAPPED = """
import resource
run("detect", INPUT=sys.argv[1])
resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (90, 90))
for path in sys.argv[2:]:
    for name, more in (("detect", {}), ("chris", {}), ("refine", {}), ("applymask", {"MASK": path})):
        try:
            print(run(name, INPUT=path, **more))
        except QgsProcessingException as error:
            print("refused:", name, error)
"""
LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
HUGE = 2_000_000


def write_bombs(folder):
    (folder / "envi").write_bytes(bytes(100))
    (folder / "envi.hdr").write_text(envi_header((4, HUGE, HUGE), "f4"))
    yield folder / "envi.hdr"
    for count in (1, 4):
        bands = "".join(
            f'<VRTRasterBand dataType="Int16" band="{n + 1}"><Description>{name}</Description></VRTRasterBand>'
            for n, name in enumerate(("blue", "red", "nir", "swir")[:count])
        )
        (folder / f"{count}.vrt").write_text(
            f'<VRTDataset rasterXSize="{HUGE}" rasterYSize="{HUGE}">{bands}</VRTDataset>'
        )
        yield folder / f"{count}.vrt"
    options = ["SPARSE_OK=YES", "TILED=YES", "BIGTIFF=YES", "BLOCKXSIZE=4096", "BLOCKYSIZE=4096"]
    gdal.GetDriverByName("GTiff").Create(str(folder / "sparse.tif"), 300_000, 300_000, 3, gdal.GDT_UInt16, options)
    yield folder / "sparse.tif"
    (folder / "laughs.dim").write_text(f'<!DOCTYPE a [<!ENTITY e0 "ha">{LAUGHS}]><a>&e12;</a>')
    yield folder / "laughs.dim"
    (folder / "deep.dim").write_text("<a>" * 1_000_000)
    yield folder / "deep.dim"
    for member in ("a.SAFE/MTD_MSIL1C.xml", "L_MTL.txt", "a.he5"):
        path = folder / f"{member[-3:]}.zip"
        with (
            zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
            archive.open(member, "w") as file,
        ):
            for _ in range(200):
                file.write(b" " * 1_000_000)
        yield path
    with tarfile.open(folder / "zeros.tar.gz", "w:gz") as archive, open("/dev/zero", "rb") as zeros:
        member = tarfile.TarInfo("B02.tif")
        member.size = 200_000_000
        archive.addfile(member, zeros)
    yield folder / "zeros.tar.gz"
    (folder / "deep.json").write_text('{"type": "Feature", "stac_version": "1.0.0", "assets": ' + "[" * 1_000_000)
    yield folder / "deep.json"
    (folder / "planet").mkdir()
    deliveries.write_planetscope(folder / "planet")
    metadata = next((folder / "planet").glob("*.xml"))
    metadata.write_text(f'<!DOCTYPE a [<!ENTITY e0 "ha">{LAUGHS}]><a>&e12;</a>')
    yield metadata
    with h5py.File(folder / "cube.nc", "w") as file:
        for name in ("B02", "B03", "B04", "B08"):
            file.create_dataset(name, (HUGE, HUGE), "u2", chunks=(256, 256))
    yield folder / "cube.nc"
    yield from write_product_bombs(folder)
    for product in ("PRISMA L2C", "PRISMA L2D", "EMIT L1B", "Tanager radiance", "NEON", "PROBA-V"):
        (folder / product).mkdir()
        yield inflated(PRODUCTS[product](folder / product))


def write_product_bombs(folder):
    (folder / "DIM_laughs.XML").write_text(f'<!DOCTYPE a [<!ENTITY e0 "ha">{LAUGHS}]><a>&e12;</a>')
    yield folder / "DIM_laughs.XML"
    groups = "".join(f"BEGIN_GROUP = BAND_{number}\na = 1;\n" for number in range(300_000))
    (folder / "many.IMD").write_text(f"{groups}END;")
    yield folder / "many.IMD"
    (folder / "tiles").mkdir()
    commercial.write_worldview(folder / "tiles", is_tiled=True)
    last = next((folder / "tiles").glob("*R2C2*"))
    yield last.rename(str(last).replace("R2C2", "R9999C9999"))
    store = containers.write_eopf(folder)
    for layout in store.glob("measurements/*/*/*/.zarray"):
        described = json.loads(layout.read_text())
        layout.write_text(json.dumps({**described, "shape": [HUGE] * len(described["shape"])}))
    yield store
    modis = Path(containers.write_modis(folder))
    modis.write_bytes(
        modis.read_bytes().replace(
            b"XDim=84\n\t\tYDim=72\n\t\tUpperLeftPointMtrs=(0.0,5200000.0)",
            b"XDim=2000000\n\t\tYDim=2000000\n\t\tUpperLeftPointMtrs=(0,5)",
        )
    )
    yield modis


def inflated(path):
    with h5py.File(path, "a") as file:
        names = []
        file.visit(names.append)
        for name in (name for name in names if len(getattr(file[name], "shape", ())) > 1):
            shape, dtype, attributes = file[name].shape, file[name].dtype, dict(file[name].attrs)
            del file[name]
            sides = [HUGE if side in (60, 72) else side for side in shape]
            file.create_dataset(name, sides, dtype, chunks=True).attrs.update(attributes)
    return Path(path)


def test_each_is_refused_for_what_it_is(samples, tmp_path):
    bombs = list(write_bombs(tmp_path))
    lines = in_own_qgis(CAPPED, samples["PROBAV_SCENE"], *bombs, CLOUDSIEVE_THREADS="2", OPENBLAS_NUM_THREADS="1")
    assert len(lines) == 4 * len(bombs)
    assert [line for line in lines if not line.startswith("refused:") or "ran out of memory" in line] == []
