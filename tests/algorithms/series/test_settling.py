"""Each date's scale, offset and level, with the other dates in view."""

import numpy as np
import pytest

from cloudsieve.algorithms.core.reading import ReadingSettings
from cloudsieve.algorithms.core.scene import Quantity
from cloudsieve.algorithms.readers import open_scene
from support.seasons import NAMES, ground, opened, values_of, veiled, write_date

AIR = np.uint16([700, 400, 200, 0])[:, None, None]
OVERCAST = ground() // 10 + 6000


def write_dates(folder, dates):
    return [write_date(folder / f"{day}.tif", counts) for day, counts in dates.items()]


def test_the_offset_goes_from_the_later_dates_whatever_their_sky(tmp_path):
    true = {
        "2022-01-05": ground(),
        "2022-01-15": veiled(ground()),
        "2022-01-20": OVERCAST,
        "2022-01-25": veiled(ground()),
        "2022-01-30": OVERCAST,
        "2022-02-04": ground() + 30,
    }
    paths = write_dates(tmp_path, {day: counts + 1000 * (day >= "2022-01-25") for day, counts in true.items()})
    with open_scene(paths[3]) as alone:
        assert not alone.storage.inferred[1].any()
    series, log, warnings = opened(paths)
    for date in series.dates:
        assert values_of(date) == pytest.approx(true[str(date.day)] / 1e4, abs=1e-6), date.name
    assert "2022-01-25.tif, 2022-01-30.tif and 2022-02-04.tif" in log and "OFFSET" not in warnings


def test_one_date_from_elsewhere_loses_its_offset_and_a_veil_keeps_its_brightness(tmp_path):
    true = {f"2020-06-{10 + number}": ground() + AIR + 20 * number for number in range(5)}
    true["2020-06-13"] = veiled(true["2020-06-13"])
    paths = write_dates(tmp_path, {**true, "2020-06-12": true["2020-06-12"] + 1000})
    for date in opened(paths)[0].dates:
        assert values_of(date) == pytest.approx(true[str(date.day)] / 1e4, abs=1e-6), date.name


def test_over_a_desert_the_darker_dates_show_the_offset(tmp_path):
    sand = ground() // 4 + np.uint16([1500, 2200, 3000, 3000])[:, None, None]
    paths = write_dates(tmp_path, {"2021-12-01": sand, "2022-03-01": sand + 1040})
    assert values_of(opened(paths)[0].dates[1]) == pytest.approx((sand + 40) / 1e4, abs=1e-6)


def test_what_the_user_says_is_not_changed(tmp_path):
    paths = write_dates(tmp_path, {"2021-12-01": ground(), "2022-03-01": ground() + 1000})
    later = opened(paths, ReadingSettings(offset=0))[0].dates[1]
    assert values_of(later) == pytest.approx(ground() / 1e4 + 0.1, abs=1e-6)


def test_cloudy_dates_take_the_level_of_the_clear_ones(tmp_path):
    paths = write_dates(tmp_path, {"a": veiled(ground()), "b": OVERCAST, "c": ground()})
    assert {date.quantity for date in opened(paths)[0].dates} == {Quantity.SURFACE_REFLECTANCE}
    with open_scene(paths[1]) as alone:
        assert alone.quantity is Quantity.TOA_REFLECTANCE


def test_a_clear_date_of_another_level_keeps_it(tmp_path):
    paths = write_dates(tmp_path, {"a": ground(), "b": ground() + AIR})
    levels = [date.quantity for date in opened(paths)[0].dates]
    assert levels == [Quantity.SURFACE_REFLECTANCE, Quantity.TOA_REFLECTANCE]


def test_a_date_too_dark_to_show_its_scale_takes_that_of_the_others(tmp_path):
    dark = ground() // 40
    paths = write_dates(tmp_path, {"a": dark, "b": ground(), "c": ground()})
    with open_scene(paths[0]) as alone:
        assert not alone.is_reflectance
    assert values_of(opened(paths)[0].dates[0]) == pytest.approx(dark / 1e4, abs=1e-6)


def test_codes_and_other_layers_are_not_scaled(tmp_path):
    more = np.broadcast_to(np.uint16([4, 1024, 150])[:, None, None], (3, 16, 16))
    paths = [
        write_date(tmp_path / f"{day}.tif", np.r_[ground() + offset, more], names=[*NAMES, "SCL", "QA60", "AOT"])
        for day, offset in (("2021-12-01", 0), ("2022-03-01", 1000))
    ]
    for date in opened(paths)[0].dates:
        assert values_of(date) == pytest.approx(np.r_[ground() / 1e4, more], abs=1e-3)


def test_a_warning_that_many_dates_share_is_given_once(tmp_path):
    paths = write_dates(tmp_path, {name: veiled(ground(), 0.4) for name in "abcdef"})
    warnings = opened(paths)[2]
    assert warnings.count("does not state its level") == 1 and "b.tif, c.tif, d.tif and 2 more" in warnings
