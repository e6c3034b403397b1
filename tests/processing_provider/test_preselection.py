"""The layers that a form starts on."""

from support.child import in_own_qgis
from support.runs import run

OPEN_FORMS = """
from qgis.core import QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtWidgets import QComboBox
from support.forms import FORMS, field_of, start_desktop

desktop = start_desktop()
project = QgsProject.instance()
paths = dict(zip(("image", "mask", "other image", "other mask"), sys.argv[1:]))
opened = []


def load(name):
    polygons = QgsVectorLayer("Polygon?crs=EPSG:4326", name, "memory")
    return project.addMapLayer(QgsRasterLayer(paths[name], name) if name in paths else polygons)


def show(algorithm, *fields, place="toolbox"):
    opened.append(FORMS[place](plugin.provider.algorithm(algorithm)))
    values = [field_of(opened[-1], field, QComboBox)[1]() for field in fields]
    print(*(project.mapLayer(each).name() if each in project.mapLayers() else each or "-" for each in values), sep="|")


mask = desktop.active_layer = load("mask")
show("applymask", "INPUT", "MASK")
show("assess", "INPUT", "REFERENCE")
image = load("image")
for name in ("other image", "other mask", "labels"):
    load(name)
show("applymask", "INPUT", "MASK")
show("assess", "INPUT", "REFERENCE")
show("detect", "INPUT")
show("shadows", "INPUT", "MASK", place="batch")
desktop.active_layer = image
show("applymask", "INPUT", "MASK")
"""


def test_image_fields_never_start_on_a_mask_and_mask_fields_do(samples):
    images = [samples["PROBAV_SCENE"], samples["PARALLAX_SCENE"]]
    masks = [run("detect", INPUT=image)["OUTPUT"] for image in images]
    printed = in_own_qgis(OPEN_FORMS, images[0], masks[0], images[1], masks[1])
    alone, pair, with_labels = f"{images[0]}|mask", "image|mask", "mask|labels"
    assert printed == [alone, "mask|-", pair, with_labels, "image", pair, pair]
