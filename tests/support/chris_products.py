"""Simulated CHRIS products, laid out as the published readers describe them."""

import numpy as np
import pyhdf.VS  # noqa: F401  (gives HDF its vstart)
from pyhdf.HDF import HC, HDF
from pyhdf.SD import SD, SDC

from cloudsieve.algorithms.atmosphere.sun import earth_sun_factor
from cloudsieve.algorithms.readers.formats.chris_layout import nominal_bands
from cloudsieve.algorithms.samples.folder import radiance

WIDTHS = {1: 372, 2: 744, 3: 744, 4: 744, 5: 370}
ATTRIBUTES = {
    "Sensor Type": "CHRIS",
    "Image Date": "2005-06-23",
    "Solar Zenith Angle": "040.00",
    "Observation Zenith Angle": "unknown",
    "Fly-by Zenith Angle": "0",
    "Image Number": "1 of 5",
}


def stored_radiance(landscape, mode):
    """In µW/m²/sr/nm, on the day that ATTRIBUTES gives."""
    return np.rint(radiance(landscape, nominal_bands(mode)) * 1000 * earth_sun_factor(174)).astype(np.int32)


def write_hdf(path, cube, mode, *, mask=None, band_shift=0.0, **attributes):
    """`cube` and `mask` are the ground pixels; the overscan columns are added here, and filled with noise."""
    first = 6 if mode == 1 else 12

    def padded(array, fill):
        return np.pad(array, ((0, 0), (0, 0), (first, 766 - first - array.shape[2])), constant_values=fill)

    file = SD(str(path), SDC.WRITE | SDC.CREATE | SDC.TRUNC)
    own = {"CHRIS Mode": str(mode), "Number of Ground Lines": str(cube.shape[1])}
    for name, value in {**ATTRIBUTES, **own, **{k.replace("_", " "): v for k, v in attributes.items()}}.items():
        setattr(file, name, value)
    layers = [("RCI Image", SDC.INT32, padded(cube, 999_999))]
    layers += [("Saturation/Reset Mask", SDC.INT16, padded(mask.astype(np.int16), 0))] if mask is not None else []
    for name, kind, values in layers:
        dataset = file.create(name, kind, values.shape)
        dataset[:] = values
        dataset.endaccess()
    file.end()

    file = HDF(str(path), HC.WRITE)
    tables = file.vstart()
    table = tables.create("Mode Information", [(name, HC.FLOAT32, 1) for name in ("WlLow", "WlMid", "BWidth")])
    table.write([[b.wavelength - b.width / 2, b.wavelength + band_shift, b.width] for b in nominal_bands(mode)])
    table.detach()
    tables.end()
    file.close()
    return str(path)


def write_dimap(path, cube, mode):
    """A product after noise reduction: Latin-1, with big-endian bands."""
    folder, entries = path.with_suffix(".data"), ""
    folder.mkdir()
    for number, (band, values) in enumerate(zip(nominal_bands(mode), cube), 1):
        values.astype(">i4").tofile(folder / f"radiance_{number}.img")
        (folder / f"radiance_{number}.hdr").write_text(
            f"ENVI\nsamples = {values.shape[1]}\nlines = {len(values)}\nbands = 1\nheader offset = 0\n"
            "data type = 3\ninterleave = bsq\nbyte order = 1\n"
        )
        entries += (
            f"<Spectral_Band_Info><BAND_NAME>radiance_{number}</BAND_NAME><BAND_WAVELEN>{band.wavelength}"
            f"</BAND_WAVELEN><BANDWIDTH>{band.width}</BANDWIDTH><SOLAR_FLUX>0.0</SOLAR_FLUX>"
            "<PHYSICAL_UNIT>microWatts/nm/m^2/str</PHYSICAL_UNIT></Spectral_Band_Info>\n"
        )
    attributes = {**ATTRIBUTES, "CHRIS Mode": mode, "Noise Reduction": "done", "CHRIS Temperature": "5°"}
    header = "".join(f'<MDATTR name="{name}">{value}</MDATTR>' for name, value in attributes.items())
    path.write_text(
        f'<?xml version="1.0" encoding="ISO-8859-1"?>\n<Dimap_Document><PRODUCT_TYPE>CHRIS_M{mode}_NR</PRODUCT_TYPE>'
        f'{entries}<MDElem name="metadata"><MDElem name="MPH">{header}</MDElem></MDElem></Dimap_Document>',
        "latin-1",
    )
    return str(path)
