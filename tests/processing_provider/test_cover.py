import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProject,
    QgsRectangle,
    QgsRenderContext,
    QgsVectorLayer,
)

from cloudsieve.algorithms.masks.cover import Cover
from support.products import write_tiff
from support.runs import Log, run

pytestmark = pytest.mark.usefixtures("plugin")
FIELDS = ("cloud_cover", "shadow", "snow", "clear", "no_data")
# Four columns of 10 m, from x = 0: cloud, clear, shadow and no data. Its 4 rows run from y = 40 to 0.
STRIPES = np.array([[1, 0, 5, 255]] * 4, "u1")


def write_mask(folder, classes=STRIPES):
    return write_tiff(folder / "mask.tif", classes, geotransform=(0, 10, 0, 10 * len(classes), 0, -10))


def zones_of(shapes, epsg=32632):
    layer = QgsVectorLayer(f"MultiPolygon?crs=EPSG:{epsg}&field=name:string", "zones", "memory")
    for index, shape in enumerate(shapes):
        feature = QgsFeature(layer.fields())
        feature.setGeometry(QgsGeometry.fromWkt(shape) if isinstance(shape, str) else shape)
        feature["name"] = f"é{index}"
        layer.dataProvider().addFeature(feature)
    return layer


def box(*bounds):
    return QgsGeometry.fromRect(QgsRectangle(*bounds))


def covers(mask, zones, output, **parameters):
    layer = QgsVectorLayer(run("cover", INPUT=mask, ZONES=zones, OUTPUT=output, **parameters)["OUTPUT"])
    names = [name[:10] if output.suffix == ".shp" else name for name in FIELDS]
    return [[each[name] if isinstance(each[name], float) else None for name in names] for each in layer.getFeatures()]


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
def test_overlapping_tiny_and_odd_polygons(tmp_path, suffix):
    cases = [
        (box(0, 0, 20, 40), [50, 0, 0, 50, 0]),
        (box(0, 0, 40, 40), [100 / 3, 100 / 3, 0, 100 / 3, 25]),
        (box(1, 1, 2, 2), [100, 0, 0, 0, 0]),
        (box(9, 1, 13, 2), [25, 0, 0, 75, 0]),
        (box(-30, 0, 10, 40), [100, 0, 0, 0, 75]),
        (box(30, 0, 40, 40), [None, None, None, None, 100]),
        (box(500, 0, 600, 40), [None, None, None, None, 100]),
        ("POLYGON((0 0, 20 0, 20 40, 0 40, 0 0), (10 10, 19 10, 19 30, 10 30, 10 10))", [64.52, 0, 0, 35.48, 0]),
        ("POLYGON((0 0, 20 40, 20 0, 0 40, 0 0))", [50, 0, 0, 50, 0]),
        (QgsGeometry(), [None, None, None, None, 100]),
    ]
    found = covers(write_mask(tmp_path), zones_of(shape for shape, _ in cases), tmp_path / f"out.{suffix}")
    assert found == [pytest.approx(expected, abs=0.01) for _, expected in cases]


def test_random_polygons_in_degrees_agree_with_geos(tmp_path, random):
    classes = random.choice(np.uint8([0, 1, 2, 3]), (12, 12))
    cloud = QgsGeometry.unaryUnion(
        [
            box(10 * x, 110 - 10 * y, 10 * x + 10, 120 - 10 * y)
            for y, x in np.argwhere(np.isin(classes, (1, 2))).tolist()
        ]
    )
    corners = [random.uniform(0, 60, 2) + random.uniform(0, size, (6, 2)) for size in random.uniform(2, 60, 30)]
    shapes = [QgsGeometry.fromMultiPointXY([QgsPointXY(*xy) for xy in each]).convexHull() for each in corners]
    expected = [100 * shape.intersection(cloud).area() / shape.area() for shape in shapes]
    systems = map(QgsCoordinateReferenceSystem, ("EPSG:32632", "EPSG:4326"))
    to_degrees = QgsCoordinateTransform(*systems, QgsProject.instance())
    for shape in shapes:
        shape.transform(to_degrees)
    found = covers(write_mask(tmp_path, classes), zones_of(shapes, 4326), tmp_path / "out.gpkg")
    assert [each[0] for each in found] == pytest.approx(expected, abs=0.02)


def test_fields_are_kept_and_the_layer_is_styled(tmp_path):
    mask = write_mask(tmp_path)
    first = run("cover", INPUT=mask, ZONES=zones_of([box(0, 0, 20, 40)]), OUTPUT=tmp_path / "a.gpkg")["OUTPUT"]
    second = run("cover", INPUT=mask, ZONES=first, PREFIX="may_", OUTPUT=tmp_path / "b.gpkg")["OUTPUT"]
    log = Log()
    layer = QgsVectorLayer(run("cover", INPUT=mask, ZONES=second, OUTPUT=tmp_path / "c.gpkg", log=log)["OUTPUT"])
    feature = next(layer.getFeatures())
    assert [feature[name] for name in ("name", "cloud_cover", "may_cloud_cover", "old_cloud_cover")] == [
        "é0",
        50,
        50,
        50,
    ]
    assert "old_cloud_cover" in log.warnings
    assert layer.renderer().type() == "RuleRenderer"
    with pytest.raises(QgsProcessingException, match="is an input"):
        run("cover", INPUT=mask, ZONES=first, OUTPUT=first)


@pytest.mark.parametrize("output", ["memory:", "TEMPORARY_OUTPUT"])
def test_a_temporary_layer(tmp_path, output):
    context = QgsProcessingContext()
    zones = zones_of([box(0, 0, 20, 40)])
    result = run("cover", INPUT=write_mask(tmp_path), ZONES=zones, OUTPUT=output, context=context)["OUTPUT"]
    layer = context.getMapLayer(result) or QgsVectorLayer(result)
    assert next(layer.getFeatures())["cloud_cover"] == 50


def test_polygons_that_all_miss_the_mask_are_a_warning(tmp_path):
    log = Log()
    covers(write_mask(tmp_path), zones_of([box(170, 80, 171, 81)], 4326), tmp_path / "out.gpkg", log=log)
    assert "check the CRS" in log.warnings


def legend_labels(layer):
    """Return the labels of the rules that draw each feature."""
    context = QgsRenderContext()
    renderer = layer.renderer().clone()
    renderer.startRender(context, layer.fields())
    labels = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        labels.append([rule.label() for rule in renderer.rootRule().children() if rule.isFilterOK(feature, context)])
    renderer.stopRender(context)
    return labels


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_the_style_shows_what_is_usable(tmp_path, suffix):
    cases = [
        (box(10, 0, 20, 40), "Usable: all clear"),
        (box(12, 0, 22, 40), "Usable: at least 80 % clear"),
        (box(16.1, 0, 26.1, 40), "Not usable: shadow"),
        (box(0, 0, 30, 40), "Not usable: cloud"),
        (box(10, 30, 20, 70), "Not usable: no data"),
        (box(40, 0, 50, 40), "Not usable: snow"),
        (box(500, 0, 600, 40), "Not usable: no data"),
    ]
    mask = write_mask(tmp_path, np.array([[1, 0, 5, 255, 4]] * 4, "u1"))
    zones = zones_of(shape for shape, _ in cases)
    layer = QgsVectorLayer(
        run("cover", INPUT=mask, ZONES=zones, PREFIX="a_", OUTPUT=tmp_path / f"o.{suffix}")["OUTPUT"]
    )
    assert legend_labels(layer) == [[label] for _, label in cases]


def test_the_style_agrees_with_the_tables_status(tmp_path, random):
    classes = random.choice(np.uint8([0, 1, 3, 5, 255]), (12, 12), p=(0.6, 0.1, 0.1, 0.1, 0.1))
    corners = 10 * random.integers(-1, 11, (60, 2))
    zones = zones_of(box(x, y, x + 20, y + 30) for x, y in corners.tolist())
    output = run("cover", INPUT=write_mask(tmp_path, classes), ZONES=zones, OUTPUT=tmp_path / "out.gpkg")["OUTPUT"]
    layer = QgsVectorLayer(output)
    statuses = [Cover(*(each[name] or 0 for name in FIELDS)).status(80).value for each in layer.getFeatures()]
    drawn = [label.removeprefix("Not usable: ").partition(":")[0].capitalize() for (label,) in legend_labels(layer)]
    assert drawn == statuses and len(set(statuses)) == 5
