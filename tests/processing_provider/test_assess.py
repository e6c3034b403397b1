import csv
from pathlib import Path

import numpy as np
import pytest
from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelParameter,
    QgsProcessingParameterField,
    QgsProcessingParameterVectorLayer,
    QgsRectangle,
    QgsVectorLayer,
)
from sklearn import metrics

from support.products import UTM, write_tiff
from support.runs import read, run

pytestmark = pytest.mark.usefixtures("plugin")
COUNTS = ("TRUE_POSITIVES", "FALSE_NEGATIVES", "FALSE_POSITIVES", "TRUE_NEGATIVES")


def polygons(boxes, field=""):
    """Each box is its first and last column, and its class."""
    layer = QgsVectorLayer(f"Polygon?crs=EPSG:32632{field and f'&field={field}:string'}", "labels", "memory")
    for first, last, value in boxes:
        feature = QgsFeature(layer.fields())
        west, east = UTM[0] + 30 * first, UTM[0] + 30 * (last + 1)
        feature.setGeometry(QgsGeometry.fromRect(QgsRectangle(west, UTM[3] - 30, east, UTM[3])))
        feature.setAttributes([value] if field else [])
        layer.dataProvider().addFeature(feature)
    return layer


def counts(tmp_path, reference, **parameters):
    mask = write_tiff(tmp_path / "m.tif", np.array([[1, 2, 0, 0, 1, 3, 0, 0]], "u1"))
    results = run("assess", INPUT=mask, REFERENCE=reference, **parameters)
    return [results[name] for name in COUNTS]


def test_figures_agree_with_scikit_learn(tmp_path, random):
    classes, labels = random.choice(np.array([0, 0, 1, 2, 3, 5, 255], "u1"), (2, 40, 50))
    results = run(
        "assess", INPUT=write_tiff(tmp_path / "m.tif", classes), REFERENCE=write_tiff(tmp_path / "r.tif", labels)
    )
    counted = (classes != 255) & (labels != 255)
    truth, said = (np.isin(values[counted], (1, 2)) for values in (labels, classes))
    for name in ("PRECISION", "RECALL", "F1", "BALANCED_ACCURACY", "OVERALL_ACCURACY"):
        score = getattr(metrics, f"{name.lower().replace('overall_', '')}_score")
        assert results[name] == pytest.approx(score(truth, said))
    assert results["CLOUD_COVER_ERROR"] == pytest.approx(100 * (said.mean() - truth.mean()))
    assert [(read(results["OUTPUT"]) == value).sum() for value in (1, 2, 3, 0)] == [results[name] for name in COUNTS]


def test_polygons_with_and_without_classes(tmp_path):
    assert counts(tmp_path, polygons([(0, 2, None)])) == [2, 1, 1, 4]
    assert counts(tmp_path, polygons([(0, 2, "Cloud"), (4, 5, "0")], "Class")) == [2, 1, 1, 1]
    assert counts(tmp_path, polygons([(0, 2, "clear"), (4, 5, "1")], "kind"), FIELD="kind") == [1, 1, 2, 1]
    with pytest.raises(QgsProcessingException, match="the class 'fog'"):
        counts(tmp_path, polygons([(0, 2, "fog")], "class"))


def test_a_model_may_feed_its_own_field_input_to_field(tmp_path):
    source = QgsProcessingModelChildParameterSource
    mask = write_tiff(tmp_path / "m.tif", np.array([[1, 2, 0, 0, 1, 3, 0, 0]], "u1"))
    model = QgsProcessingModelAlgorithm()
    model.addModelParameter(QgsProcessingParameterVectorLayer("labels"), QgsProcessingModelParameter("labels"))
    model.addModelParameter(
        QgsProcessingParameterField("kind", "", None, "labels"), QgsProcessingModelParameter("kind")
    )
    step = QgsProcessingModelChildAlgorithm("cloudsieve:assess")
    step.addParameterSources("INPUT", [source.fromStaticValue(str(mask))])
    step.addParameterSources("REFERENCE", [source.fromModelParameter("labels")])
    step.addParameterSources("FIELD", [source.fromModelParameter("kind")])
    step_id = model.addChildAlgorithm(step)
    given = {"labels": polygons([(0, 2, "clear"), (4, 5, "1")], "kind"), "kind": "kind"}
    results = model.run(given, QgsProcessingContext(), QgsProcessingFeedback(), {}, False)[0]
    assert [results["CHILD_RESULTS"][step_id][name] for name in COUNTS] == [1, 1, 2, 1]


def test_a_reference_with_other_values(tmp_path):
    reference = write_tiff(tmp_path / "scl.tif", np.array([[8, 9, 9, 4, 4, 11, 7, 7]], "u1"))
    assert counts(tmp_path, reference, REFERENCE_CLOUD="8-10", REFERENCE_CLEAR="4, 11") == [2, 1, 1, 2]


def test_report_has_pictures_and_keeps_names_as_text(samples, tmp_path):
    mask = run("chiwawa", INPUT=samples["CHIWAWA_SCENE"], OUTPUT=tmp_path / "<b>&é.tif")["OUTPUT"]
    inputs = {"REFERENCE": samples["CHIWAWA_TRUTH"], "IMAGE": samples["CHIWAWA_SCENE"]}
    results = run("assess", INPUT=mask, **inputs, REPORT=tmp_path / "report.html")
    text = Path(results["REPORT"]).read_text("utf-8")
    assert "&lt;b&gt;&amp;é.tif" in text and f"{results['F1']:.3f}" in text and text.count("data:image/png") == 4


def test_shadow_and_snow_are_scored_if_the_reference_has_them(tmp_path):
    mask = write_tiff(tmp_path / "m.tif", np.array([[1, 5, 5, 5, 0, 4, 0, 0]], "u1"))
    reference = write_tiff(tmp_path / "r.tif", np.array([[1, 5, 5, 0, 5, 3, 3, 0]], "u1"))
    results = run("assess", INPUT=mask, REFERENCE=reference, REPORT=tmp_path / "report.html")
    assert [results[name] for name in ("F1", "SHADOW_F1", "SNOW_RECALL")] == pytest.approx([1, 2 / 3, 0.5])
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "Shadow in the reference" in report and "Snow errors" in report

    cloud_only = write_tiff(tmp_path / "c.tif", np.array([[1, 0, 0, 0, 0, 0, 0, 0]], "u1"))
    assert run("assess", INPUT=mask, REFERENCE=cloud_only)["SHADOW_F1"] is None


def test_other_codes_are_not_taken_for_shadow_or_snow(tmp_path):
    """In Sentinel-2's scene classification, 3 is shadow and 5 is bare ground."""
    mask = write_tiff(tmp_path / "m.tif", np.array([[1, 5, 0, 0]], "u1"))
    scl = {"REFERENCE": write_tiff(tmp_path / "scl.tif", np.array([[9, 3, 5, 4]], "u1")), "REFERENCE_CLOUD": "8-10"}
    assert run("assess", INPUT=mask, **scl)["SHADOW_F1"] is None
    results = run("assess", INPUT=mask, **scl, REFERENCE_SHADOW="3")
    assert results["SHADOW_F1"] == 1 and results["SNOW_F1"] is None


@pytest.fixture
def three_scenes(tmp_path, random):
    """Two cloudy scenes, whose masks have the same name, and a clear one. Only the first has shadows."""
    choices = {"a/m.tif": [0, 1, 2, 5, 255], "b/m.tif": [0, 0, 0, 1], "c/=<m>é.tif": [0]}
    scenes = {}
    for size, (name, values) in enumerate(choices.items(), 20):
        labels = random.choice(np.array(values, "u1"), (size, 30))
        classes = np.where(random.random(labels.shape) < 0.2, np.uint8(1), labels)
        classes[:2] = 0
        (tmp_path / name).parent.mkdir()
        scenes[write_tiff(tmp_path / name, classes), write_tiff(tmp_path / f"{size}.tif", labels)] = classes, labels
    masks, references = zip(*scenes)
    given = {"INPUT": masks[0], "REFERENCE": references[0], "MORE_INPUTS": list(masks[1:])}
    counted = [(classes[labels != 255], labels[labels != 255]) for classes, labels in scenes.values()]
    pixels = [(np.isin(labels, (1, 2)), np.isin(classes, (1, 2))) for classes, labels in counted]
    return {**given, "MORE_REFERENCES": list(references[1:])}, pixels


def test_several_scenes_give_one_table(three_scenes, tmp_path):
    given, pixels = three_scenes
    results = run("assess", **given, TABLE=tmp_path / "t.csv", REPORT=tmp_path / "r.html")
    *rows, mean, together = csv.DictReader((tmp_path / "t.csv").read_text("utf-8-sig").splitlines())
    assert [row["scene"] for row in rows] == ["a/m.tif", "b/m.tif", "'=<m>é.tif"]
    all_pixels = tuple(np.concatenate(each) for each in zip(*pixels))
    for row, (truth, said) in zip([*rows, together], [*pixels, all_pixels]):
        expected = {
            "cloud_cover": 100 * truth.mean(),
            "cloud_pixels": truth.sum(),
            "overall_accuracy": metrics.accuracy_score(truth, said),
            "precision": metrics.precision_score(truth, said),
            "recall": metrics.recall_score(truth, said, zero_division=1),
            "f1": metrics.f1_score(truth, said),
            "absolute_cloud_cover_error": 100 * abs(said.mean() - truth.mean()),
        }
        assert {name: float(row[name]) for name in expected} == pytest.approx(expected, abs=1e-6)
    cloudy_f1 = np.mean([metrics.f1_score(*each) for each in pixels[:2]])
    assert (float(mean["f1"]), results["MEAN_F1"]) == pytest.approx((cloudy_f1, cloudy_f1), abs=1e-6)
    assert results["F1"] == pytest.approx(metrics.f1_score(*all_pixels))
    assert results["SHADOW_F1"] == pytest.approx(float(rows[0]["shadow_f1"]), abs=1e-6) and not rows[1]["shadow_f1"]
    assert read(results["OUTPUT"]).shape == (20, 30)
    report = (tmp_path / "r.html").read_text("utf-8")
    assert report.count("=&lt;m&gt;é.tif") == 2 and "<m>" not in report and f"<b>{cloudy_f1:.3f}</b>" in report


def test_further_scenes_need_a_reference_each_and_are_never_replaced(three_scenes, tmp_path):
    given, _ = three_scenes
    with pytest.raises(QgsProcessingException, match="MORE_REFERENCES has 1; give one reference for each mask"):
        run("assess", **{**given, "MORE_REFERENCES": given["MORE_REFERENCES"][:1]})
    last = Path(given["MORE_REFERENCES"][-1])
    before = last.read_bytes()
    with pytest.raises(QgsProcessingException, match=last.name):
        run("assess", **given, OUTPUT=last)
    assert last.read_bytes() == before
    write_tiff(last, np.full((22, 30), 255, "u1"))
    with pytest.raises(QgsProcessingException, match=last.name):
        run("assess", **given, OUTPUT=tmp_path / "errors.tif", TABLE=tmp_path / "t.csv")
    assert not {"errors.tif", "t.csv"} & {path.name for path in tmp_path.iterdir()}
