import base64
import datetime
import re
from html.parser import HTMLParser

import numpy as np
import pytest
from qgis.PyQt.QtGui import QImage

from cloudsieve.algorithms.display.fields.charts import Moment, time_axis
from cloudsieve.algorithms.display.fields.thumbnails import Thumbnails
from support.fields import CROP, ring, write_date, write_fields
from support.runs import Log, run

pytestmark = pytest.mark.usefixtures("plugin")


class Page(HTMLParser):
    """`tags` has each element's name and attributes, with the class of the group around it as `group`."""

    def __init__(self, path):
        super().__init__()
        self.tags = []
        self.text = ""
        self._group = {}
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self._group = dict(attributes) if tag == "g" else self._group
        self.tags.append((tag, {**dict(attributes), "group": self._group.get("class")}))

    def handle_data(self, data):
        self.text += data

    def named(self, name):
        return [attributes for tag, attributes in self.tags if tag == name]

    def points(self, css_class, group=None):
        """The places at which the first path of a class starts its pieces."""
        path = next(each for each in self.named("path") if (each.get("class"), each["group"]) == (css_class, group))
        return np.array(re.findall(r"M([\d.]+) ([\d.]+)", path["d"]), float)


def report(folder, rings, properties=None, **parameters):
    zones = write_fields(folder / "fields.geojson", rings, properties)
    where = {"FOLDER": folder / "images", "MASKS": folder / "masks", "REPORT": folder / "report.html"}
    assert run("timeseries", ZONES=zones, **where, **parameters)["REPORT"] == str(folder / "report.html")
    return Page(folder / "report.html")


def test_the_curve_is_in_proportion_and_marks_the_rejected_dates(tmp_path):
    for day, near_infrared, classes in ((1, 0.05, 0), (3, 0.45, 5), (6, 0.45, 0), (21, 0.075, 0)):
        write_date(tmp_path, f"2024-05-{day:02}", {**CROP, "B08": near_infrared}, classes)
    page = report(tmp_path, [ring(0, 0, 10, 10)])
    dots = page.points("dots")
    rejected = page.points("drop", "shadow")
    days = (np.append(dots[:, 0], rejected[:, 0]) - dots[0, 0]) / np.ptp(dots[:, 0]) * 20 + 1
    assert days == pytest.approx([1, 6, 21, 3], abs=0.01)
    assert (dots[0, 1] - dots[:, 1]) / np.ptp(dots[:, 1]) == pytest.approx([0, 1, 0.25], abs=0.01)
    assert "usable on 3 of 4 dates" in page.text and "2024-05-06: usable, 100 % clear, NDVI 0.800" in page.text


def test_a_picture_shows_its_own_date_with_the_outline_in_place(tmp_path):
    inside = np.zeros((60, 60), bool)
    inside[10:20, 20:40] = True
    bright = {name: np.where(inside, 0.3, value) for name, value in CROP.items()}
    write_date(tmp_path, "2024-05-01", shape=(60, 60))
    write_date(tmp_path, "2024-05-02", bright, shape=(60, 60))
    page = report(tmp_path, [ring(20, 10, 40, 20)])
    picture = QImage.fromData(base64.b64decode(page.named("image")[0]["href"].partition(",")[2]))
    side = picture.height()
    white = np.array([[picture.pixelColor(x, y).red() > 140 for x in range(2 * side)] for y in range(side)])
    rows, columns = np.nonzero(white)
    found = np.array([columns.min() - side, rows.min(), columns.max() + 1 - side, rows.max() + 1]) * 100 / side
    outline = next(each["d"] for each in page.named("path") if each.get("class") == "outline")
    corners = np.array(re.findall(r"([\d.]+) ([\d.]+)", outline), float)
    assert found == pytest.approx([*corners.min(axis=0), *corners.max(axis=0)], abs=1.5)


def test_the_page_stands_alone_and_names_stay_text(tmp_path):
    name = '<script src="x.js">&amp;</script>'
    write_date(tmp_path, "a&lt;b")
    page = report(tmp_path, [ring(0, 0, 10, 10)], [{"crop": "rye", "owner": name}], LABEL="owner")
    assert page.text.count(name) == 2 and "a&lt;b.tif" in page.text and not page.named("script")
    links = [each[key] for _, each in page.tags for key in ("href", "src") if key in each]
    ids = {f"#{each['id']}" for _, each in page.tags if "id" in each}
    assert links and all(link.startswith("data:") or link in ids for link in links)


@pytest.mark.parametrize(
    ("properties", "label"),
    [
        ([{"crop": "rye", "Name": "North"}, {"crop": "oats", "Name": "North"}], "North usable"),
        ([{"crop": "rye", "parcel": 12}, {"crop": "rye", "parcel": 13}], "parcel 13 usable"),
        ([{"crop": "rye"}, {"crop": "rye"}], "Polygon 2 usable"),
    ],
)
def test_the_fields_get_names_that_tell_them_apart(tmp_path, properties, label):
    write_date(tmp_path, "2024-05-01", {name: CROP[name] for name in ("B02", "B03", "B04")})
    page = report(tmp_path, [ring(0, 0, 5, 5), ring(5, 5, 9, 9)], properties)
    assert label in page.text and "Clear share" in page.text


def test_too_many_fields_are_cut_from_the_page_and_not_from_the_table(tmp_path, monkeypatch):
    for module in ("functions.timeseries", "timeseries.report"):
        monkeypatch.setattr(f"cloudsieve.algorithms.workflows.{module}.MOST_FIELDS", 3)
    monkeypatch.setattr("cloudsieve.algorithms.display.fields.thumbnails._MOST_PIXELS", 2 * 12 * 24**2)
    write_date(tmp_path, "2024-05-01")
    log = Log()
    page = report(tmp_path, [ring(0, 0, 5, 5)] * 4, log=log, OUTPUT=tmp_path / "out.csv")
    assert (len(page.named("section")), len(page.named("image"))) == (3, 2)
    assert "first 3 fields" in page.text and "first 2 have pictures" in page.text and "first 3" in log.warnings
    assert len((tmp_path / "out.csv").read_text().splitlines()) == 5


def test_a_thousand_fields_on_fifty_dates_all_get_pictures():
    zone = [[np.array(ring(0, 0, 10, 10), float)]]
    assert Thumbnails([zone] * 1000, "", 50).count == 1000


def test_any_period_gets_a_few_ticks_within_the_axis(random):
    for days in (1, 2, 75, 76, *random.integers(1, 400, 30), *random.integers(400, 15000, 30)):
        first = datetime.date(1985, 1, 1) + datetime.timedelta(int(random.integers(400)))
        axis = time_axis([Moment(first, ""), Moment(first + datetime.timedelta(int(days)), "")])
        assert 2 <= len(axis.labels) <= 13 and all(0 <= place <= 1 for place, _ in axis.labels), days
