"""The simulated scene as Airbus and Maxar deliver their images: counts, perhaps in tiles, and a metadata file."""

import numpy as np
from osgeo import gdal

from cloudsieve.algorithms.atmosphere.sun import earth_sun_factor, mean_irradiance
from cloudsieve.algorithms.core.bands import Band
from cloudsieve.algorithms.readers.formats.sensors import SENSORS
from support import deliveries
from support.products import write_tiff

SUN_ELEVATION = 35
SUNLIGHT = np.sin(np.radians(SUN_ELEVATION)) * earth_sun_factor(65) / np.pi  # on 5 March
PLEIADES = {
    "B2": Band("red", 660, 80),
    "B1": Band("green", 560, 120),
    "B0": Band("blue", 490, 120),
    "B3": Band("nir", 845, 140),
}
NEO_RGB = {"R": Band("red", 655, 70), "G": Band("green", 562, 58), "B": Band("blue", 483, 74)}
NEO_NED = {"NIR": Band("nir", 828, 120), "RE": Band("rededge", 724, 52), "DB": Band("coastal", 436, 40)}
SPOT_5 = {"XS3": Band("nir", 835, 110), "XS2": Band("red", 645, 70), "XS1": Band("green", 545, 90)}
WORLDVIEW = dict(zip(("C", "B", "G", "Y", "R", "RE", "N", "N2"), SENSORS["worldview"].bands.values()))


def tagged(tag, content):
    if isinstance(content, dict):
        content = "".join(tagged(*each) for each in content.items())
    return f"<{tag}>{content}</{tag}>\n"


def white(bands):
    """Each band's radiance for a reflectance of 1."""
    return mean_irradiance(list(bands.values())) * SUNLIGHT


def counts_of(bands, per_reflectance):
    return np.rint(deliveries.reflectance(bands.values()) * per_reflectance).astype("u2")


def write_tiles(folder, pattern, counts, *, is_tiled):
    """Write one tile, or four of unequal size. `pattern` has a place for R1C1."""
    rows, columns = ([0, 40, None], [0, 50, None]) if is_tiled else ([0, None], [0, None])
    names = []
    for row, (top, bottom) in enumerate(zip(rows, rows[1:]), 1):
        for column, (left, right) in enumerate(zip(columns, columns[1:]), 1):
            names.append(pattern.format(f"R{row}C{column}"))
            corner = (deliveries.CORNER[0] + 2 * left, 2, 0, deliveries.CORNER[1] - 2 * top, 0, -2)
            write_tiff(folder / names[-1], counts[:, top:bottom, left:right], geotransform=corner)
    return names


def write_airbus(folder, *, sets=(PLEIADES,), processing="BASIC", is_tiled=False):
    """DIMAP 2. A REFLECTANCE product holds (reflectance - 0.002) x 10000."""
    stem = "PHR1B_MS_202403051048190_ORT_1234"
    is_reflectance = processing == "REFLECTANCE"
    files = measures = ""
    every = {name: band for bands in sets for name, band in bands.items()}
    planes = dict(zip(every, counts_of(every, 1e4) - 20 if is_reflectance else counts_of(every, 3000)))
    for number, bands in enumerate(sets):
        counts = np.array([planes[name] for name in bands])
        names = write_tiles(folder, f"IMG_{stem}_{number}_{{}}.TIF", counts, is_tiled=is_tiled)
        order = dict(zip(("RED_CHANNEL", "GREEN_CHANNEL", "BLUE_CHANNEL", "ALPHA_CHANNEL"), bands))
        paths = "".join(f'<Data_File><DATA_FILE_PATH href="{name}"/></Data_File>' for name in names)
        files += tagged("Data_Files", paths + tagged("Band_Display_Order", order))
        for (name, band), full in sorted(zip(bands.items(), white(bands))):
            ends = {"MIN": (band.wavelength - band.width / 2) / 1000, "MAX": (band.wavelength + band.width / 2) / 1000}
            radiance = {"GAIN": 1 / full, "BIAS": 0.002 * full} if is_reflectance else {"GAIN": 3000 / full, "BIAS": 0}
            measures += tagged("Band_Spectral_Range", {"BAND_ID": name, **ends})
            measures += tagged("Band_Radiance", {"BAND_ID": name, **radiance})
            measures += tagged("Band_Solar_Irradiance", {"BAND_ID": name, "VALUE": full / SUNLIGHT})
            if is_reflectance:
                measures += tagged("Band_Reflectance", {"BAND_ID": name, "GAIN": 10000, "BIAS": 0})
    angles = "".join(
        tagged("Located_Geometric_Values", {"LOCATION_TYPE": place, "SUN_AZIMUTH": 150, "SUN_ELEVATION": elevation})
        for place, elevation in (("Top Center", 34), ("Center", SUN_ELEVATION))
    )
    document = {
        "RADIOMETRIC_PROCESSING": processing,
        "NBANDS": sum(map(len, sets)),
        "Data_Access": files,
        "Band_Measurement_List": measures,
        "Use_Area": angles,
        "Strip_Source": {"MISSION": "PHR", "MISSION_INDEX": "1B", "IMAGING_DATE": "2024-03-05"},
    }
    (folder / f"DIM_{stem}.XML").write_text(tagged("Dimap_Document", document))
    return str(folder / f"DIM_{stem}.XML")


def write_spot_5(folder):
    """DIMAP 1, with 8 bits."""
    write_tiff(folder / "IMAGERY.TIF", counts_of(SPOT_5, 200).astype("u1"), geotransform=deliveries.grid(10))
    bands = "".join(
        tagged("Spectral_Band_Info", {"BAND_INDEX": index, "BAND_DESCRIPTION": name, "PHYSICAL_GAIN": 200 / full})
        for index, (name, full) in enumerate(zip(SPOT_5, white(SPOT_5)), 1)
    )
    document = {
        "Data_Access": '<Data_File><DATA_FILE_PATH href="IMAGERY.TIF"/></Data_File>',
        "Image_Interpretation": bands,
        "Scene_Source": {"MISSION": "SPOT", "IMAGING_DATE": "2024-03-05", "SUN_ELEVATION": SUN_ELEVATION},
    }
    (folder / "METADATA.DIM").write_text(tagged("Dimap_Document", document))
    return str(folder / "METADATA.DIM")


def write_worldview(folder, *, bands=WORLDVIEW, enhancement="Off", is_tiled=False):
    """Return the path of the image, or of its first tile."""
    pattern = "24MAR05104819-M2AS{}-012345678010_01_P001"
    counts = counts_of(bands, 1e4 if enhancement == "ACOMP" else 1500)
    names = write_tiles(folder, pattern.format("_{}" if is_tiled else "") + ".TIF", counts, is_tiled=is_tiled)
    groups = {
        f"BAND_{name}": f"absCalFactor = {full * band.width / 1.5e6:e};\n\teffectiveBandwidth = {band.width / 1e3:e};"
        for (name, band), full in zip(bands.items(), white(bands))
    }
    groups["IMAGE_1"] = f'satId = "WV02";\n\tfirstLineTime = 2024-03-05T10:48:19Z;\n\tmeanSunEl = {SUN_ELEVATION};'
    text = "".join(f"BEGIN_GROUP = {name}\n\t{lines}\nEND_GROUP = {name}\n" for name, lines in groups.items())
    header = f'bandId = "Multi";\nradiometricEnhancement = "{enhancement}";\n'
    (folder / f"{pattern.format('')}.IMD").write_text(f"{header}{text}END;\n")
    return str(folder / names[0])


def place_by_rpc(path):
    """Replace an image by one that only rational polynomials place, in which height shifts the columns."""
    values = gdal.Open(str(path)).ReadAsArray()
    write_tiff(path, values, geotransform=None)
    items = {"LINE_OFF": 36, "SAMP_OFF": 42, "LAT_OFF": 46.9, "LONG_OFF": 9.0, "HEIGHT_OFF": 800}
    items.update(LINE_SCALE=36, SAMP_SCALE=42, LAT_SCALE=0.00065, LONG_SCALE=0.0011, HEIGHT_SCALE=500)
    terms = {"LINE_NUM": {2: -1}, "SAMP_NUM": {1: 1, 3: 0.3, 4: 0.02}, "LINE_DEN": {0: 1}, "SAMP_DEN": {0: 1}}
    items.update({f"{name}_COEFF": " ".join(str(own.get(n, 0)) for n in range(20)) for name, own in terms.items()})
    dataset = gdal.Open(str(path), gdal.GA_Update)
    dataset.SetMetadata({name: str(value) for name, value in items.items()}, "RPC")
    dataset.FlushCache()
    return path
