"""Each rule has a pixel that it alone decides, given as its changes from a pixel that no rule of the table touches."""

from types import SimpleNamespace

import numpy as np
import pytest

from cloudsieve.algorithms.detectors.probav import tables
from cloudsieve.algorithms.detectors.probav.conditions import packed

IMAGE = {
    **{"blue": 700, "red": 700, "nir": 800, "swir": 700, "mean3": 300, "mean4": 300, "ndvi": 0.15, "ndi_nir_swir": 0.1},
    **{"texture": 8, "texture_max_5": 50, "texture_max_15": 150, "texture_variation": 40, "even_texture_5": 20},
    **{"ndi_means": 0, "high_pass": 0, "high_pass_min_15": 0, "high_pass_max_15": 0, "bright_35": 0},
}
OPEN_SEA = {"surface": 1, "water_35": 1225}
COAST = {"surface": 1, "water_35": 900, "gaps": 200}
# Table number: the untouched pixel, its value, and for each rule its changes and its value.
CASES = {
    3: (
        {"sure": True, "classes": 2, "sure_15": 60, "sure_5": 9, "second_group_5": 1, "diversity_15": 3, "edges_15": 0}
        | {"shore": False, "snow_region": 0},
        1,
        [
            ({"snow_region": 1, "sure_15": 30, "diversity_15": 2}, 1),
            ({"sure_15": 120, "sure_5": 3, "second_group_5": 0}, 1),
            ({"classes": 5, "diversity_15": 1, "sure_15": 99}, 0),
            ({"sure_15": 30, "diversity_15": 2}, 0),
            ({"sure_15": 10, "diversity_15": 1, "edges_15": 10}, 0),
            ({"sure_15": 20, "shore": True}, 0),
            ({"sure_5": 3, "second_group_5": 0}, 0),
        ],
    ),
    4: (
        {"likely": 20, "likely_5": 12, "likely_15": 120, "one_class_5": False},
        20,
        [
            ({"one_class_5": True, "texture_max_5": 25}, 0),
            ({"one_class_5": True, "even_texture_5": 5}, 0),
            ({"likely_5": 7, "texture_max_5": 25}, 0),
            ({"likely_5": 7, "even_texture_5": 5}, 0),
            ({"likely": 49}, 49),
        ],
    ),
    5: (
        {"group": 2, "classes": 20, "evenness": 0, "ndi_peak": 0, "first_25_classes_5": 10, "water_35": 0}
        | {"cloudiness": 100},
        0,
        [
            ({"ndi_means": -5, "high_pass_min_15": -1700, "high_pass_max_15": 1700, "evenness": 2, "ndi_peak": 370}, 2),
            ({"ndi_means": -6, "mean4": 400, "ndvi": 0.25, "texture_variation": 45, "evenness": 1}, 2),
            ({"ndi_means": -6, "evenness": 1, "ndi_peak": 400}, 2),
            ({"ndi_means": -1, "classes": 51, "group": 4, "evenness": 1}, 0),
            ({"ndi_means": -3, "classes": 18, "evenness": 1}, 0),
            ({"ndi_means": -3, "classes": 3, "group": 1, "evenness": 1}, 0),
            ({"classes": 50, "group": 4, "texture_variation": 45, "evenness": 1}, 0),
            ({"evenness": 2}, 2),
            ({"classes": 40, "group": 3, "evenness": 1}, 3),
        ],
    ),
    6: (
        {"output_03": 2, "snowy_35": 400, "edges_15": 0, "diversity_15": 3, "water_35": 0, "snow_region": 999}
        | {"sure_15": 151, "shore": False, "output_03_5": 16},
        2,
        [
            ({"water_35": 550, "sure_15": 150}, 0),
            ({"water_35": 550, "shore": True}, 0),
            ({"shore": True, "output_03_5": 15}, 0),
            ({"water_35": 1224, "texture": 5}, 0),
        ],
    ),
    7: (
        {"cloudiness": 0, "classes": 46, "output_04": 0, "output_03": 0, "output_04_5": 11, "shore": False, "gaps": 441}
        | {"surface": 4, "water_35": 0, "sure_share_21": 0, "sure_share_5": 0},
        0,
        [
            ({"cloudiness": 200, "mean3": 450, "texture_variation": 30}, 1),
            ({"cloudiness": 200, "mean3": 600, "texture": 35, "texture_variation": 50}, 2),
            ({"cloudiness": 100, "output_04_5": 10, "texture_max_5": 100}, 3),
            ({"mean3": 450, "output_04_5": 17, "ndi_means": -1}, 4),
            ({"output_04_5": 23}, 5),
            ({"cloudiness": 200, "sure_share_21": 10}, 6),
            ({"cloudiness": 200, "sure_share_5": 10}, 7),
            ({"cloudiness": 200, "output_03": 3, "gaps": 400}, 8),
            ({**OPEN_SEA, "texture": 10, "ndi_means": -4}, 10),
            ({**COAST, "texture": 10, "ndi_means": 10}, 11),
            ({**OPEN_SEA, "classes": 0, "texture": 25, "ndi_means": -2}, 12),
            ({**COAST, "classes": 0, "texture": 25}, 13),
            ({**COAST, "mean3": 400, "texture": 5}, 14),
            ({**OPEN_SEA, "mean3": 400, "gaps": 1}, 15),
        ],
    ),
    8: (
        {"output_05": 3, "output_05_15": 101, "output_05_5": 16, "edges_15": 0, "shore": False, "cloudiness": 50}
        | {"group": 3, "snow_region": 0, "surface": 1},
        3,
        [
            ({"output_05_15": 50, "shore": True}, 0),
            ({"output_05_5": 15, "shore": True}, 0),
            ({"output_05": 10}, 5),
            ({"group": 4, "cloudiness": 0, "texture_max_15": 20, "output_05_15": 20}, 0),
            ({"output_05_15": 20, "ndi_means": -6, "texture_variation": 35, "snow_region": 1001}, 0),
            ({"cloudiness": 0, "texture_max_15": 100, "output_05_15": 100, "surface": 3}, 0),
            ({"output_05": 8}, 8),
        ],
    ),
    9: (
        {"output_06": 0, "classes": 17},
        0,
        [
            ({"output_06": 1, "texture": 7, "mean3": 600, "ndi_means": 5}, 1),
            ({"output_06": 1, "classes": 47}, 2),
            ({"output_06": 1, "texture": 7, "mean3": 700, "high_pass": 1500}, 2),
            ({"output_06": 1, "mean3": 800}, 1),
            ({"output_06": 1, "classes": 46, "high_pass": 1500}, 1),
            ({"output_06": 1, "classes": 18, "texture": 30}, 1),
            ({"output_06": 1}, 2),
        ],
    ),
    10: ({"output_07": 2}, 0, [({"swir": 280, "ndi_nir_swir": 0.55}, 1)]),
    11: (
        {"output_07": 1, "snow_area": 500, "initial_snow": False, "surface": 4},
        1,
        [
            ({"initial_snow": True}, 3),
            ({"output_07": 0, "swir": 150, "blue": 350, "red": 250, "nir": 150, "surface": 3}, 3),
            ({"blue": 400, "red": 349}, 0),
            ({"red": 299, "ndvi": 0.22}, 0),
            ({"swir": 360, "ndi_nir_swir": -0.1, "blue": 349, "red": 339}, 0),
            ({"output_07": 0, "swir": 280, "ndi_nir_swir": 0.4}, 3),
            ({"swir": 280, "ndi_nir_swir": 0.3, "blue": 600, "surface": 1}, 3),
            ({"swir": 380, "blue": 400, "ndvi": 0.05}, 3),
            ({"swir": 420, "blue": 500, "ndi_nir_swir": 0.2}, 3),
            ({"swir": 360, "ndi_nir_swir": 0.3}, 3),
            ({"swir": 100, "surface": 1}, 3),
        ],
    ),
    12: ({"classes": 0, "cloud_to_the_south": 2, "swir_quotient": 1.3}, 0, [({"texture": 30, "swir": 450}, 2)]),
}
# As printed, a neighbouring rule always gives the same: 902 falls to 907, and 1105 lies within 1103.
REDUNDANT = {902, 1105}


def pixel(values):
    arrays = {name: np.array([value]) for name, value in {**IMAGE, **values}.items()}
    settings = {"water_sensitivity": values.get("water_sensitivity", 1), "snow_scale": 1}
    return SimpleNamespace(**(arrays | settings), image=SimpleNamespace(**arrays))


@pytest.mark.parametrize("number", CASES)
def test_table(number):
    (untouched, default, cases), table_of = CASES[number], getattr(tables, f"table_{number}")
    assert table_of(pixel(untouched)).outcome() == default
    for place, (changes, expected) in enumerate(cases, 1):
        table, rule = table_of(pixel(untouched | changes)), 100 * number + place
        assert len(table.rules) == len(cases)
        assert table.rules[place - 1][0] and table.outcome() == expected, rule
        assert (table.outcome([rule]) == expected) == (rule in REDUNDANT), rule


@pytest.mark.parametrize("number", CASES)
def test_packed_conditions_give_the_same_outcome(number):
    (untouched, _, cases), table_of = CASES[number], getattr(tables, f"table_{number}")
    for changes, expected in cases:
        tile = pixel(untouched | changes)
        tile.image = packed(tile.image)
        assert table_of(packed(tile)).outcome() == expected


def test_second_pass_of_the_shift_asks_only_for_a_bright_swir():
    untouched = CASES[12][0]
    outcomes = [tables.table_12(pixel(untouched | {"swir": swir}), second_pass=True).outcome() for swir in (449, 450)]
    assert outcomes == [0, 2]


# The limits of each rule. Those after "given" need those further changes to the rule's pixel, to decide alone.
BARE = "output_03 >= 1, ndvi <= 0.25, snowy_35 <= 400, edges_15 <= 0, diversity_15 <= 3"
DIM_COAST = f"{BARE}, water_35 >= 550, bright_35 <= 0, snow_region < 1000"
RESTORABLE = "cloudiness >= 200, classes >= 1, classes <= 46, ndi_means >= -1"
OFFSHORE = "surface < 3, water_sensitivity > 0 given texture=1e6, water_35 >= 1100"
COASTAL = "surface < 3, water_35 >= 750, water_35 <= 1224, gaps >= 1, gaps <= 400"
FAINT = "classes >= 1, ndi_means >= -4, ndi_means <= 10, texture >= 10"
ROUGH = "ndi_means >= -2, ndi_means <= 10, texture >= 25"
SNOWY_CLOUD = "snow_area >= 500, output_07 >= 1"
LIMITS = {
    301: "snow_region >= 1",
    302: "sure_15 >= 120",
    303: "sure_15 < 100, diversity_15 == 1, edges_15 <= 0, classes == 5",
    304: "sure_15 <= 30, diversity_15 <= 2, edges_15 <= 0",
    305: "sure_15 <= 10, diversity_15 == 1, edges_15 >= 10",
    306: "sure_15 <= 20, edges_15 <= 0",
    307: "sure_5 <= 3, second_group_5 <= 0",
    401: "likely_5 <= 12, texture_max_5 <= 25, likely_15 <= 120",
    402: "likely_5 <= 12, even_texture_5 <= 5, likely_15 <= 120",
    403: "likely_5 <= 7, texture_max_5 <= 25, likely_15 <= 120",
    404: "likely_5 <= 7, even_texture_5 <= 5, likely_15 <= 120",
    405: "likely >= 1",
    501: "ndi_means >= -5, classes >= 1, high_pass_min_15 <= -1700, high_pass_max_15 >= 1700, "
    "first_25_classes_5 >= 1, first_25_classes_5 <= 10, evenness >= 1, ndi_peak >= 370",
    502: "ndi_means >= -6, classes >= 1, classes <= 55, mean4 >= 400, ndvi >= 0.25, texture_variation <= 45, "
    "evenness == 1",
    503: "ndi_means >= -6, evenness == 1, ndi_peak >= 400, water_35 <= 0, cloudiness >= 100",
    504: "ndi_means <= -1, classes >= 51",
    505: "ndi_means <= -3, classes >= 18",
    506: "ndi_means <= -3, classes == 3, classes == 5",
    507: "group == 4, texture_variation >= 45",
    508: "group <= 2, evenness >= 1",
    509: "group >= 3, evenness == 1",
    601: f"{DIM_COAST}, sure_15 <= 150",
    602: DIM_COAST,
    603: f"{BARE}, output_03_5 <= 15",
    604: "water_35 >= 550, water_35 <= 1224, texture <= 5",
    701: f"{RESTORABLE}, mean3 >= 450, texture_variation <= 30",
    702: f"{RESTORABLE}, mean3 >= 600, texture >= 35, texture_variation <= 50",
    703: "cloudiness >= 100, classes >= 1, classes <= 46, output_04_5 <= 10, texture_max_5 >= 100",
    704: "ndi_means >= -1, mean3 >= 450, output_04_5 >= 17, output_04 <= 0",
    705: "output_04_5 >= 23, output_04 <= 0",
    706: "cloudiness >= 200, sure_share_21 >= 10",
    707: "cloudiness >= 200, sure_share_5 >= 10",
    708: "cloudiness >= 200, surface >= 3, output_03 >= 1, output_03 <= 3, gaps >= 1, gaps <= 400",
    709: f"{FAINT}, {OFFSHORE}",
    710: f"{FAINT}, {COASTAL}",
    711: f"{ROUGH}, {OFFSHORE}",
    712: f"{ROUGH}, {COASTAL}",
    713: f"mean3 >= 400, texture >= 5, {COASTAL}",
    714: "mean3 >= 400, water_35 >= 1225, surface < 3, gaps >= 1, gaps <= 400",
    801: "output_05_15 <= 50, edges_15 <= 0",
    802: "output_05_5 <= 15, edges_15 <= 0",
    803: "output_05 >= 10",
    804: "group == 4, cloudiness <= 0, texture_max_15 <= 20, output_05_15 <= 20",
    805: "output_05_15 <= 20, ndi_means <= -6, texture_variation >= 35, snow_region > 1000",
    806: "cloudiness <= 0, texture_max_15 <= 100, output_05_15 <= 100, edges_15 <= 0, surface >= 3",
    807: "output_05 >= 1",
    901: "output_06 >= 1, classes <= 17, texture >= 7, mean3 >= 600, ndi_means >= 5",
    902: "output_06 >= 1, classes >= 47",
    903: "output_06 >= 1, texture <= 7, mean3 <= 700",
    904: "output_06 >= 1, classes <= 17, mean3 >= 800, texture >= 30 given mean3=0",
    905: "output_06 >= 1, classes <= 46, high_pass >= 1500",
    906: "output_06 >= 1, classes >= 18, classes <= 46, texture >= 30",
    907: "output_06 >= 1",
    1001: "output_07 >= 1, swir <= 280, ndi_nir_swir >= 0.55",
    1101: "snow_area >= 500",
    1102: "output_07 <= 0, swir <= 150, blue >= 350, red >= 250, nir >= 150, surface == 3",
    1103: "red < 350 given blue=400, surface == 4",
    1104: "red < 300, ndvi >= 0.22",
    1105: "swir >= 360, ndi_nir_swir < 0, blue < 350, red < 340, ndvi >= 0.1, surface == 4",
    1106: "output_07 <= 0, swir <= 280, ndi_nir_swir >= 0.4, red >= 350 given blue=400",
    1107: f"{SNOWY_CLOUD}, swir <= 280, ndi_nir_swir >= 0.3, blue >= 600",
    1108: f"{SNOWY_CLOUD}, swir <= 380 given blue=500, blue >= 360 given red=0 swir=0, "
    "red >= 350 given blue=300 swir=0, "
    "ndi_nir_swir >= 0, blue <= 600, swir <= 340 given blue=360, ndvi <= 0.05, surface == 4",
    1109: f"{SNOWY_CLOUD}, swir <= 420 given blue=600, blue >= 420 given red=0 swir=0, "
    "red >= 400 given blue=300 swir=0, "
    "ndi_nir_swir >= 0.2, blue <= 650, swir <= 370 given blue=450, ndvi <= 0.2, surface == 4",
    1110: f"{SNOWY_CLOUD}, swir <= 360, ndi_nir_swir >= 0.3, surface >= 3",
    1111: f"{SNOWY_CLOUD}, swir <= 100, ndi_nir_swir >= 0, surface < 3",
    1201: "classes <= 0, cloud_to_the_south >= 1, swir >= 450, texture >= 30, swir_quotient >= 0.7, "
    "swir_quotient <= 1.3",
}
STEP = 0.001
# For each relation: the distance from the limit of a value that just meets it, and of those that just fail it.
OFFSETS = {
    ">=": (0, [-STEP]),
    "<=": (0, [STEP]),
    ">": (STEP, [0]),
    "<": (-STEP, [0]),
    "==": (0, [-1, 1]),
}


@pytest.mark.parametrize("rule", LIMITS)
def test_each_limit_has_a_pixel_that_just_meets_it_and_one_that_just_fails(rule):
    number, place = divmod(rule, 100)
    untouched, _, cases = CASES[number]

    def holds(changes):
        table = getattr(tables, f"table_{number}")(pixel(untouched | cases[place - 1][0] | changes))
        return bool(table.rules[place - 1][0])

    for limit in LIMITS[rule].split(", "):
        name, relation, value, *rest = limit.split()
        given = {key: float(amount) for key, amount in (each.split("=") for each in rest[1:])}
        meets, fails = OFFSETS[relation]
        assert holds(given | {name: float(value) + meets}), limit
        for offset in fails:
            assert not holds(given | {name: float(value) + offset}), limit


def test_every_rule_has_its_limits_listed():
    assert set(LIMITS) == {100 * number + place + 1 for number in CASES for place in range(len(CASES[number][2]))}
