"""A simulated season as cloud-optimised GeoTIFFs and STAC items, and APIs on the loopback address that list them."""

import json
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import numpy as np
from osgeo import gdal

from cloudsieve.algorithms.core.grid import crs_of_epsg, reprojected, spatial_reference
from cloudsieve.algorithms.samples.landscape import simulate_landscape
from support.products import write_tiff

WEST, NORTH = 500_000, 5_200_000
PIXEL = 20
SIDE = 352
TILE_SIDE = 64
BANDS = {"B02": 490, "B03": 560, "B04": 665, "B08": 842, "B11": 1610}
COARSE = "B11"  # which has pixels of twice the size, as SCL does
DAYS = ("2024-05-01", "2024-05-11", "2024-05-21", "2024-05-31")
SUN = {"elevation": 52, "azimuth": 155}
COLLECTION = "sentinel-2-l2a"


def box(row, column, rows, columns):
    """West, south, east and north of some pixels."""
    return (WEST + PIXEL * column, NORTH - PIXEL * (row + rows), WEST + PIXEL * (column + columns), NORTH - PIXEL * row)


def extent(bounds):
    west, south, east, north = bounds
    return f"{west},{east},{south},{north} [EPSG:32632]"


FIELD = box(144, 150, 40, 48)


def polygon(bounds):
    west, south, east, north = bounds
    corners = [(west, south), (east, south), (east, north), (west, north), (west, south)]
    ring = reprojected(corners, *(spatial_reference(crs_of_epsg(code)) for code in (32632, 4326)))
    return {"type": "Polygon", "coordinates": [ring]}


@cache
def counts_of(day):
    """Reflectance x 10000, plus 1000, of one ground under the day's clouds; and its scene classes at 40 m."""
    ground = _landscape(0)
    cloud = np.roll(ground.cloud, (37 * DAYS.index(day), 83 * DAYS.index(day)), (0, 1))
    reflectance = replace(ground, cloud=cloud).reflectance(np.array(list(BANDS.values()), float))
    counts = np.rint(reflectance.clip(0, 1) * 1e4 + 1000).astype("u2")
    counts[-1] = counts[-1, ::2, ::2].repeat(2, 0).repeat(2, 1)
    return counts, np.where(cloud[::2, ::2] > 0.1, 9, 4).astype("u1")


@cache
def _landscape(seed):
    return simulate_landscape((SIDE, SIDE), seed=seed, cloud_share=0.3, cloud_size=24, snow_share=0)


def write_cog(path, values, pixel, tile_side=TILE_SIDE):
    """GDAL's COG driver takes no tiles as small as these, so the layout is asked of the GTiff driver."""
    plain = write_tiff("/vsimem/plain.tif", values, geotransform=(WEST, pixel, 0, NORTH, 0, -pixel))
    source = gdal.Open(plain, gdal.GA_Update)
    source.BuildOverviews("NEAREST", [2])
    tiles = ["TILED=YES", f"BLOCKXSIZE={tile_side}", f"BLOCKYSIZE={tile_side}"]
    options = [*tiles, "COMPRESS=DEFLATE", "ZLEVEL=1", "PREDICTOR=2", "COPY_SRC_OVERVIEWS=YES"]
    gdal.GetDriverByName("GTiff").CreateCopy(str(path), source, options=options).FlushCache()
    source = None
    gdal.Unlink(plain)


def write_cogs(folder):
    for day in DAYS:
        (folder / day).mkdir(parents=True)
        counts, classes = counts_of(day)
        for name, plane in zip(BANDS, counts):
            step = 2 if name == COARSE else 1
            write_cog(folder / day / f"{name}.tif", plane[::step, ::step].copy(), PIXEL * step)
        write_cog(folder / day / "SCL.tif", classes, 2 * PIXEL)


def write_stacks(folder):
    """The same season as a user would have it on disk."""
    folder.mkdir()
    for day in DAYS:
        counts, classes = counts_of(day)
        path = write_tiff(
            folder / f"S2A_L2A_{day}.tif",
            counts,
            names=list(BANDS),
            wavelengths=list(BANDS.values()),
            scale=1e-4,
            no_data=0,
            geotransform=(WEST, PIXEL, 0, NORTH, 0, -PIXEL),
            add_offset="-0.1",
            **{f"sun_{name}": str(angle) for name, angle in SUN.items()},
        )
        write_tiff(path.replace(".tif", "_SCL.tif"), classes, geotransform=(WEST, 2 * PIXEL, 0, NORTH, 0, -2 * PIXEL))
    return folder


def item(day, base, *, name=None, bounds=None, query="", **properties):
    """An item whose images lie in a folder named by its day, below the address `base`."""

    def asset(band, **fields):
        step = 2 if band in (COARSE, "SCL") else 1
        grid = {"gsd": PIXEL * step, "proj:shape": [SIDE // step] * 2}
        return {"href": f"{base}{day}/{band}.tif{query}", "type": "image/tiff; application=geotiff", **grid, **fields}

    stored = {"raster:bands": [{"nodata": 0, "scale": 1e-4, "offset": -0.1}]}
    assets = {
        band: asset(band, **stored, **{"eo:bands": [{"name": band, "center_wavelength": wavelength / 1000}]})
        for band, wavelength in BANDS.items()
    }
    geometry = polygon(bounds or box(0, 0, SIDE, SIDE))
    corners = np.array(geometry["coordinates"][0])
    return {
        "type": "Feature",
        "stac_version": "1.0.0",
        "id": name or f"S2A_32TNT_{day.replace('-', '')}_0_L2A",
        "collection": COLLECTION,
        "geometry": geometry,
        "bbox": [*corners.min(axis=0).tolist(), *corners.max(axis=0).tolist()],
        "properties": {
            "datetime": f"{day}T10:28:04.015000Z",
            "platform": "sentinel-2a",
            "proj:epsg": 32632,
            "eo:cloud_cover": 10 + 2 * int(day[-2:]),
            **{f"view:sun_{name}": angle for name, angle in SUN.items()},
            **properties,
        },
        "assets": {**assets, "SCL": asset("SCL")},
        "links": [],
    }


def save(items, path):
    path.write_text(json.dumps({"type": "FeatureCollection", "features": items}))
    return path


@contextmanager
def rustac_serving(path):
    """Start a real STAC API for a saved ItemCollection, and yield its address."""
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    program = Path(sys.executable).with_name("rustac")
    command = [program, "serve", "--addr", f"127.0.0.1:{port}", "--create-collections", path]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            while not _listens(port):
                assert process.poll() is None, "rustac has ended"
                time.sleep(0.05)
            yield f"http://127.0.0.1:{port}"
        finally:
            process.kill()


def _listens(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True
    return False


class StandInApi:
    """A rule for the test server, for the ways of paging that rustac lacks. It lists all its items, whatever is asked.

    `paging` is 'get', 'body', 'merge' or 'headers'. `searches` has the parameters of each request.
    """

    def __init__(self, server, items, paging="body", page_size=2):
        self.address = f"{server.address}api"
        self.items, self.paging, self.page_size = items, paging, page_size
        self.methods = ["GET"] if paging == "get" else ["GET", "POST"]
        self.extensions = []
        self.searches = []

    def __call__(self, request):
        path = urlsplit(request.path).path
        if path == "/api":
            links = [{"rel": "search", "href": "/api/find", "method": method} for method in self.methods]
            form = {"rel": "search", "href": "/form", "type": "text/html"}
            return _send(request, {"type": "Catalog", "conformsTo": self.extensions, "links": [form, *links]})
        return path == "/api/find" and _send(request, self._page(request))

    def _page(self, request):
        asked = json.loads(request.body) if request.body else dict(parse_qsl(urlsplit(request.path).query))
        self.searches.append(asked)
        first = int(request.headers.get("Search-After") or asked.get("from", 0))
        end = first + self.page_size
        link = {
            "get": {"href": f"find?from={end}"},
            "body": {"href": "find", "method": "POST", "body": {"from": end}},
            "merge": {"href": "find", "method": "POST", "body": {"from": end}, "merge": True},
            "headers": {"href": "find", "method": "POST", "headers": {"Search-After": end}},
        }[self.paging]
        items = [each for each in self.items if each["id"] in asked.get("ids", [each["id"]])]
        links = [{"rel": "next", **link}] if end < len(items) else []
        return {"type": "FeatureCollection", "features": items[first:end], "links": links}


def _send(request, document):
    return request.send(200, json.dumps(document).encode())
