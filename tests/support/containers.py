"""The simulated scene in the formats that have an array for each band: Zarr and HDF-EOS."""

import json
import zlib

import numpy as np
import pyhdf.V  # noqa: F401  (gives HDF its vgstart)
from pyhdf.HDF import HC, HDF
from pyhdf.SD import SD, SDC

from cloudsieve.algorithms.arrays.cells import cell_means
from cloudsieve.algorithms.readers.formats.sensors import SENSORS
from support import deliveries

EOPF_BANDS = {10: "B02 B03 B04 B08", 20: "B05 B06 B07 B8A B11 B12", 60: "B01 B09 B10"}
MODIS_GRID = "MODIS_Grid_500m_2D"


def write_zarr_group(folder, attributes=None):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / ".zgroup").write_text('{"zarr_format": 2}')
    (folder / ".zattrs").write_text(json.dumps(attributes or {}))


def write_zarr_array(folder, values, axes, **attributes):
    folder.mkdir()
    layout = {"zarr_format": 2, "shape": values.shape, "chunks": values.shape, "dtype": values.dtype.str, "order": "C"}
    storage = {"compressor": {"id": "zlib", "level": 1}, "filters": None, "fill_value": None}
    (folder / ".zarray").write_text(json.dumps({**layout, **storage}))
    (folder / ".zattrs").write_text(json.dumps({"_ARRAY_DIMENSIONS": list(axes), **attributes}))
    (folder / ".".join("0" * values.ndim)).write_bytes(zlib.compress(values.tobytes()))


def write_zarr_image(root, group, pixel, planes, **attributes):
    """Write some arrays with their coordinates into a group, and the groups above it."""
    for folder in (root / group, *(root / group).parents):
        if root in folder.parents and not (folder / ".zgroup").exists():
            write_zarr_group(folder)
    rows, columns = next(iter(planes.values())).shape
    write_zarr_array(root / group / "x", int(deliveries.CORNER[0]) + pixel // 2 + pixel * np.arange(columns), "x")
    write_zarr_array(root / group / "y", int(deliveries.CORNER[1]) - pixel // 2 - pixel * np.arange(rows), "y")
    for name, plane in planes.items():
        write_zarr_array(root / group / name, plane, "yx", **attributes)


def write_eopf(folder, *, level="L1C"):
    """Level 2A has each band at the coarser resolutions too. The footprints are named like bands, and are none."""
    root = folder / "product.zarr"
    other = {"horizontal_CRS_code": "EPSG:32632", "mean_sun_zenith_angle_in_deg_for_all_bands_all_detectors": 41.5}
    properties = {"product:type": f"S02MSI{level}", "start_datetime": "2024-03-05T10:48:19Z"}
    write_zarr_group(root, {"stac_discovery": {"properties": properties}, "other_metadata": other})
    names = []
    for pixel, own in EOPF_BANDS.items():
        names = [name for name in names + own.split() if name != "B10"] if level == "L2A" else own.split()
        counts = deliveries.sentinel2_counts(names).astype("f4") + 1000
        planes = {
            name.lower(): cell_means(each, pixel // 10).round().astype("<u2") for name, each in zip(names, counts)
        }
        scaling = {"scale_factor": 1e-4, "add_offset": -0.1, "fill_value": 0}
        write_zarr_image(root, f"measurements/reflectance/r{pixel}m", pixel, planes, _eopf_attrs=scaling, valid_min=1)
        footprints = {name: np.ones(plane.shape, "u1") for name, plane in planes.items()}
        write_zarr_image(root, f"conditions/mask/detector_footprint/r{pixel}m", pixel, footprints)
    return root


def consolidated(root):
    index = {path.relative_to(root).as_posix(): json.loads(path.read_text()) for path in root.rglob(".z[ag]*")}
    (root / ".zmetadata").write_text(json.dumps({"zarr_consolidated_format": 1, "metadata": index}))
    return root


def modis_counts():
    wavelengths = np.array([band.wavelength for band in SENSORS["modis"].bands.values()])
    return np.rint(1e4 * deliveries.landscape().reflectance(wavelengths)).astype("i2")


def write_modis(folder, *, band_name="sur_refl_b0{}_1", **more_layers):
    layers = {band_name.format(number): plane for number, plane in enumerate(modis_counts(), 1)}
    layers["SolarZenith_1"] = np.full(deliveries.SHAPE, 4150, "i2")
    return write_hdf_eos(folder / "MOD09GA.A2024065.h18v04.061.hdf", {**layers, **more_layers})


def write_hdf_eos(path, layers):
    rows, columns = deliveries.SHAPE
    fields = "".join(
        f'OBJECT=DataField_{number}\n\tDataFieldName="{name}"\n\tDataType=DFNT_{plane.dtype.name.upper()}\n'
        f'\tDimList=("YDim","XDim")\nEND_OBJECT=DataField_{number}\n'
        for number, (name, plane) in enumerate(layers.items(), 1)
    )
    grid = (
        f'GridName="{MODIS_GRID}"\nXDim={columns}\nYDim={rows}\nUpperLeftPointMtrs=(0.0,5200000.0)\n'
        f"LowerRightMtrs=({500.0 * columns},{5200000.0 - 500 * rows})\nProjection=GCTP_SNSOID\n"
        "ProjParams=(6371007.181,0,0,0,0,0,0,0,0,0,0,0,0)\nSphereCode=-1\nGROUP=Dimension\nEND_GROUP=Dimension\n"
        f"GROUP=DataField\n{indented(fields)}END_GROUP=DataField\nGROUP=MergedFields\nEND_GROUP=MergedFields\n"
    )
    structure = indented(f"GROUP=GRID_1\n{indented(grid)}END_GROUP=GRID_1\n")
    file = SD(str(path), SDC.WRITE | SDC.CREATE)
    file.attr("HDFEOSVersion").set(SDC.CHAR8, "HDFEOS_V2.19")
    file.attr("StructMetadata.0").set(
        SDC.CHAR8,
        f"GROUP=SwathStructure\nEND_GROUP=SwathStructure\nGROUP=GridStructure\n{structure}END_GROUP=GridStructure\n"
        "GROUP=PointStructure\nEND_GROUP=PointStructure\nEND\n",
    )
    references = []
    for name, plane in layers.items():
        array = file.create(name, getattr(SDC, plane.dtype.name.upper()), plane.shape)
        for index, axis in enumerate(("YDim", "XDim")):
            array.dim(index).setname(f"{axis}:{MODIS_GRID}")
        array.setfillvalue(-28672 if plane.dtype.kind == "i" else 65535)
        array.setcal(10000, 0, 0, 0, SDC.FLOAT32)  # a divisor, as MOD09GA has it
        array[:] = plane
        references.append(array.ref())
        array.endaccess()
    file.end()
    _group_as_grid(path, references)
    return str(path)


def indented(lines):
    """The library finds an entry by its number of tabs."""
    return "".join(f"\t{line}\n" for line in lines.splitlines())


def _group_as_grid(path, references):
    file = HDF(str(path), HC.WRITE)
    groups = file.vgstart()
    grid = groups.create(MODIS_GRID)
    grid._class = "GRID"
    for name, members in (("Data Fields", references), ("Grid Attributes", ())):
        inner = groups.create(name)
        inner._class = "GRID Vgroup"
        for reference in members:
            inner.add(HC.DFTAG_NDG, reference)
        grid.insert(inner)
        inner.detach()
    grid.detach()
    groups.end()
    file.close()
