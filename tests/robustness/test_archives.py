"""An archive is a stranger's file: it may be damaged, have any names, and try to refer to other files."""

import gzip
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from osgeo import gdal

from cloudsieve.algorithms.core.errors import InputError
from cloudsieve.algorithms.core.progress import SILENT
from cloudsieve.algorithms.masks.quality.decode import import_mask
from cloudsieve.algorithms.rasters import gdal_access
from cloudsieve.algorithms.readers import ReadOptions, open_scene
from cloudsieve.algorithms.readers.formats.archive import Unpacked
from support import deliveries
from support.catalogue import PRODUCTS
from support.products import write_tiff

FOUR = ["B02", "B03", "B04", "B08"]
COUNTS = deliveries.sentinel2_counts(FOUR)
OUTSIDE = "outside its archive"


@pytest.fixture(autouse=True)
def temporary(tmp_path, monkeypatch):
    (tmp_path / "temp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temp"))
    return tmp_path / "temp"


@pytest.fixture
def private(tmp_path):
    return write_tiff(tmp_path / "private.tif", COUNTS, wavelengths=[490, 560, 665, 833])


def zipped(path, files):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def read_all(path, **options):
    with open_scene(path, ReadOptions(**options)) as scene:
        return scene.read(range(len(scene.bands)))


def vrt(source, band_class=""):
    bands = "".join(
        f'<VRTRasterBand dataType="UInt16" band="{number}" {band_class}><Description>{name}</Description>'
        f"{source.replace('#', str(number))}</VRTRasterBand>"
        for number, name in enumerate(FOUR, 1)
    )
    return f'<VRTDataset rasterXSize="84" rasterYSize="72">{bands}</VRTDataset>'


def simple(path, relative=0):
    name = f'<SourceFilename relativeToVRT="{relative}">{path}</SourceFilename>'
    return f"<SimpleSource>{name}<SourceBand>#</SourceBand></SimpleSource>"


def warped(path):
    return gdal.Warp("", path, format="VRT", srcSRS="EPSG:32632", dstSRS="EPSG:32632").GetMetadata("xml:VRT")[0]


def overviews_at(path):
    item = f'<MDI key="OVERVIEW_FILE">{path}</MDI>'
    return f'<PAMDataset><Metadata domain="OVERVIEWS">{item}</Metadata></PAMDataset>'


def web_map(address):
    return (
        f'<GDAL_WMS><Service name="TMS"><ServerUrl>{address}${{z}}</ServerUrl></Service><DataWindow>'
        "<UpperLeftX>0</UpperLeftX><UpperLeftY>1</UpperLeftY><LowerRightX>1</LowerRightX><LowerRightY>0</LowerRightY>"
        "<TileLevel>0</TileLevel></DataWindow></GDAL_WMS>"
    )


# Each takes a private image and a link to a copy of it, and gives the files of an archive.
REACHING_OUT = {
    "absolute": lambda file, link: {"scene.tif": vrt(simple(file))},
    "upwards": lambda file, link: {"scene.tif": vrt(simple("../" * 30 + file, relative=1))},
    "link": lambda file, link: {"scene.tif": vrt(simple(f"/vsicurl/{link}"))},
    "capitals": lambda file, link: {"scene.tif": vrt(simple(file).replace("SourceFilename", "SOURCEFILENAME"))},
    "attribute": lambda file, link: {"scene.tif": vrt(f'<SimpleSource SourceFilename="{file}"/>')},
    "raw": lambda file, link: {
        "scene.tif": vrt(f"<SourceFilename>{file}</SourceFilename>", 'subClass="VRTRawRasterBand"')
    },
    "warped": lambda file, link: {"scene.tif": warped(file)},
    "nested": lambda file, link: {"scene.tif": vrt(simple("inner.txt", relative=1)), "inner.txt": vrt(simple(file))},
    "web map": lambda file, link: {"scene.tif": web_map(link)},
    "overviews": lambda file, link: {"scene.tif": Path(file).read_bytes(), "scene.tif.ovr": web_map(link)},
    "mask": lambda file, link: {"scene.tif": Path(file).read_bytes(), "scene.tif.MSK": vrt(simple(file))},
    "side file": lambda file, link: {"scene.tif": Path(file).read_bytes(), "scene.tif.aux.xml": overviews_at(link)},
}


@pytest.mark.parametrize("in_place", [False, True])
@pytest.mark.parametrize("kind", REACHING_OUT)
def test_no_raster_leads_out_of_its_archive(tmp_path, private, server, kind, in_place, monkeypatch):
    monkeypatch.delenv("GDAL_PAM_ENABLED", raising=False)
    os.link(private, server.folder / "private.tif")
    path = zipped(tmp_path / "order.zip", REACHING_OUT[kind](private, f"{server.address}private.tif"))
    with pytest.raises(InputError, match=OUTSIDE):
        read_all(f"/vsizip/{path}/scene.tif" if in_place else path, as_stored=in_place)
    assert server.requests == []


def test_no_band_of_a_product_leads_out_of_its_archive(tmp_path, private):
    metadata = Path(PRODUCTS["Landsat"](tmp_path))
    for band in metadata.parent.glob("*_B4.TIF"):
        band.write_text(vrt(simple(private)))
    metadata.with_name("QA_PIXEL.TIF").write_text(vrt(simple(private)))
    path = deliveries.packed(metadata, "zip")
    for read in (read_all, import_mask):
        with pytest.raises(InputError, match=OUTSIDE):
            read(path)


@pytest.mark.parametrize("where", ["folder", "server"])
def test_no_stac_item_leads_out_of_its_archive(tmp_path, server, where):
    item = deliveries.write_stac_item(server.folder, base=server.address if where == "server" else f"{server.folder}/")
    with pytest.raises(InputError, match=OUTSIDE):
        read_all(zipped(tmp_path / "order.zip", {"item.json": item.read_text()}))
    assert server.requests == []


@pytest.mark.parametrize("kind", ["link", "storage", "virtual"])
def test_no_hdf5_file_leads_out_of_its_archive(tmp_path, kind, monkeypatch):
    other = str(deliveries.write_netcdf(tmp_path / "other.nc", COUNTS, FOUR))
    with h5py.File(deliveries.write_netcdf(tmp_path / "cube.nc", COUNTS[:3], FOUR), "a") as file:
        if kind == "link":
            file["B08"] = h5py.ExternalLink(other, "B08")
        elif kind == "storage":
            file.create_dataset("B08", (72, 84), "u2", external=[(other, 0, h5py.h5f.UNLIMITED)])
        else:
            layout = h5py.VirtualLayout((1, 72, 84), "u2")
            layout[:] = h5py.VirtualSource(other, "B08", (1, 72, 84))
            file.create_virtual_dataset("B08", layout)
    monkeypatch.setitem(sys.modules, "h5py", None)  # as in most installations of QGIS
    with pytest.raises(InputError, match=OUTSIDE):
        read_all(zipped(tmp_path / "order.zip", {"cube.nc": (tmp_path / "cube.nc").read_bytes()}))


def test_no_hdf4_file_leads_out_of_its_archive(tmp_path):
    sd = pytest.importorskip("pyhdf.SD")
    file = sd.SD(str(tmp_path / "a.hdf"), sd.SDC.WRITE | sd.SDC.CREATE)
    array = file.create("image", sd.SDC.INT16, (4, 4))
    array.setexternalfile(str(tmp_path / "elsewhere"), 0)
    array[:] = np.ones((4, 4), "i2")
    array.endaccess()
    file.end()
    with pytest.raises(InputError, match=OUTSIDE):
        read_all(zipped(tmp_path / "order.zip", {"a.hdf": (tmp_path / "a.hdf").read_bytes()}))


def test_a_vrt_of_files_in_its_own_archive_is_read(tmp_path, private):
    files = {"a/scene.vrt": vrt(simple("../b/image.bin", relative=1)), "b/image.bin": Path(private).read_bytes()}
    path = zipped(tmp_path / "order.zip", {**files, "b/image.bin.ovr": Path(private).read_bytes()})
    for source in (path, f"/vsizip/{path}/a/scene.vrt"):
        np.testing.assert_allclose(read_all(source), COUNTS / 1e4, atol=1e-6)


@pytest.fixture(scope="module")
def landsat(tmp_path_factory):
    return Path(PRODUCTS["Landsat"](tmp_path_factory.mktemp("landsat"))).parent


def tar_of(folder):
    """Return a tar with the metadata first, and where its last file's header starts."""
    data = io.BytesIO()
    with tarfile.open(fileobj=data, mode="w", format=tarfile.USTAR_FORMAT) as archive:
        for file in sorted(folder.iterdir(), key=lambda file: (file.suffix != ".txt", file.name)):
            last = archive.offset
            archive.add(file, file.name)
    return data.getvalue(), last


@pytest.mark.parametrize("damage", ["cut between files", "cut in a header", "cut in a file", "garbled header"])
@pytest.mark.parametrize("suffix", [".tar", ".tar.gz"])
def test_a_damaged_tar_is_refused(tmp_path, landsat, damage, suffix):
    whole, last = tar_of(landsat)
    ends = {"cut between files": last, "cut in a header": last + 100, "cut in a file": last + 600}
    data = whole[: ends[damage]] if damage in ends else whole[:last] + b"?" + whole[last + 1 :]
    path = tmp_path / f"scene{suffix}"
    path.write_bytes(gzip.compress(data) if suffix == ".tar.gz" else data)
    with pytest.raises(InputError, match="cut short or damaged"):
        read_all(path)


@pytest.mark.parametrize("kind", ["tar.gz", "zip"])
@pytest.mark.parametrize("as_layer", [False, True])
def test_one_changed_bit_is_found_by_the_checksum(tmp_path, landsat, kind, as_layer):
    band = next(landsat.glob("*_B4.TIF"))
    path = tmp_path / f"scene.{kind}"
    if kind == "zip":
        data = bytearray(zipped(path, {file.name: file.read_bytes() for file in landsat.iterdir()}).read_bytes())
    else:
        data = bytearray(gzip.compress(tar_of(landsat)[0], compresslevel=0))
    data[data.index(band.read_bytes()[3000:3032])] ^= 1
    path.write_bytes(data)
    with pytest.raises(InputError, match="cut short or damaged"):
        read_all(f"/vsi{kind[:3]}/{path}/{band.name}" if as_layer else path, as_stored=as_layer)


def test_long_and_forbidden_names_are_unpacked_as_windows_allows(tmp_path):
    product = "S2B_MSIL2A_" + "20240305T104819_" * 5
    names = [f"{product}/{product}.SAFE/GRANULE/{product}{end}/{product}_B02.jp2" for end in "ab"]
    names += ["x" * 300, "NUL.txt", 'what?/"a":b.', "../up"]
    unpacked = Unpacked(str(zipped(tmp_path / f"{product}.zip", {name: name for name in names})), SILENT)
    for name in names:
        path = unpacked.path_of(name)
        inside = str(path.relative_to(tempfile.gettempdir()))
        assert path.read_text() == name and unpacked.folder in path.parents
        assert len(r"C:\Users\a.rather.long.user.name\AppData\Local\Temp") + len(inside) < 259
        assert not set(inside) & set('<>:"|?*') and path.stem != "NUL"
    assert unpacked.path_of(names[0]).name == f"{product}_B02.jp2"


def test_a_product_in_folders_with_long_names_is_read(tmp_path):
    folder = tmp_path / ("S3A_OL_1_EFR____" + "20240403T103000_" * 6)
    folder.mkdir()
    np.testing.assert_array_equal(read_all(deliveries.write_olci(folder)), read_all(deliveries.packed(folder, "gztar")))


def open_files():
    return [os.path.realpath(each) for each in Path("/proc/self/fd").iterdir()]


@pytest.mark.skipif(not os.path.isdir("/proc/self/fd"), reason="it lists the open files as Linux does")
@pytest.mark.parametrize("fails", [False, True])
def test_unpacked_files_are_closed_and_removed(tmp_path, temporary, fails):
    files = deliveries.write_band_files(tmp_path / "bands", COUNTS, FOUR)
    if fails:
        Path(files[-1]).write_bytes(b"II*\0")
        with pytest.raises(InputError) as kept:  # its traceback holds the bands that were opened
            read_all(deliveries.packed(tmp_path / "bands", "gztar"))
        assert kept.traceback
    else:
        read_all(deliveries.packed(tmp_path / "bands", "gztar"))
    assert [file for file in open_files() if file.startswith(str(temporary))] == []
    assert list(temporary.iterdir()) == []


HOLDER = """
import json, sys, support
from cloudsieve.algorithms.core.progress import SILENT
from cloudsieve.algorithms.readers.formats.archive import Unpacked
unpacked = Unpacked(sys.argv[1], SILENT)
print(json.dumps(str(unpacked.folder)), flush=True)
input()
"""


def test_a_killed_runs_files_are_cleared_and_a_live_runs_are_not(tmp_path, temporary):
    path = str(zipped(tmp_path / "a.zip", {"a.txt": "a"}))
    (temporary / "cloudsieve-notes").mkdir()
    environment = {**os.environ, "TMPDIR": str(temporary), "PYTHONPATH": os.pathsep.join(sys.path)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLDER, path], env=environment, **pipes) as holder:
        folder = Path(json.loads(holder.stdout.readline()))
        Unpacked(path, SILENT).remove()
        assert (folder / "a.txt").exists()
        holder.kill()
    Unpacked(path, SILENT).remove()
    assert list(temporary.iterdir()) == [temporary / "cloudsieve-notes"]


def test_openjpeg_is_chosen_where_another_driver_comes_first(tmp_path, private, monkeypatch):
    gdal.Translate(str(tmp_path / "a.jp2"), private, format="JP2OpenJPEG")
    offered = []
    open_ex = gdal.OpenEx
    monkeypatch.setattr(gdal_access, "_installed_drivers", lambda: ["GTiff", "JP2ECW", "JP2OpenJPEG"])
    monkeypatch.setattr(gdal, "OpenEx", lambda *given, **more: offered.append(more) or open_ex(*given, **more))
    gdal_access.open_raster(str(tmp_path / "a.jp2"))
    assert offered == [{"allowed_drivers": ["GTiff", "JP2OpenJPEG"]}]
    monkeypatch.setattr(gdal_access, "_installed_drivers", lambda: ["GTiff"])
    with pytest.raises(InputError, match="install GDAL's JP2OpenJPEG driver"):
        gdal_access.open_raster(str(tmp_path / "a.jp2"))
