"""The stages that can decide a pixel's class, and their legend, which names the setting behind each."""

from __future__ import annotations

import enum

import numpy as np

from ...arrays.selection import assign_where
from ...core.legend import LegendEntry
from ...core.mask import MaskClass


class Stage(enum.IntEnum):
    """The values of the stage raster: 0 to 9 are clear, 10 is snow, 20 to 39 are cloud, and 40 on thin cloud."""

    DIM_IN_VNIR = 0
    DIM_IN_SWIR = 1
    DARK = 2
    NO_WATER_VAPOUR = 3
    NO_DIP = 4
    LIKE_ITS_RING = 5
    TOO_SMALL = 6
    TOO_NARROW = 7
    SOIL_COLOURED = 8
    SNOW_MARGIN = 9
    SNOW = 10
    VERY_BRIGHT = 20
    ICE_SCENE = 21
    HISTOGRAM = 22
    CONTRAST = 23
    HISTOGRAM_AND_CONTRAST = 24
    AMID_DARK = 25
    EXTENSION = 26
    HOLE = 27
    SECOND_PASS = 28
    OVERCAST = 29
    CIRRUS = 40
    OXYGEN = 41
    NO_DATA = 255


STAGE_LEGEND = (
    LegendEntry(Stage.DIM_IN_VNIR, "Clear: dim in the visible (BRIGHT_VNIR)", "#000000", 0),
    LegendEntry(Stage.DIM_IN_SWIR, "Clear: dim in the short-wave infrared (BRIGHT_SWIR)", "#80cdc1"),
    LegendEntry(Stage.DARK, "Clear: water or shadow (DARK, DIM_GROUND)", "#253494"),
    LegendEntry(Stage.NO_WATER_VAPOUR, "Clear: bright, but has no water-vapour value", "#969696"),
    LegendEntry(Stage.NO_DIP, "Clear: bright, but no drop in water vapour (CONTRAST_OF_MEAN, PIXEL_DIP)", "#a6d96a"),
    LegendEntry(Stage.LIKE_ITS_RING, "Clear: no drier than its ring (CONTRAST_OF_MEAN)", "#1a9641"),
    LegendEntry(Stage.TOO_SMALL, "Clear: too small (MIN_CLOUD_PIXELS)", "#00e5ff"),
    LegendEntry(Stage.TOO_NARROW, "Clear: too narrow (MIN_CLOUD_WIDTH)", "#00838f"),
    LegendEntry(Stage.SOIL_COLOURED, "Clear: the colour of soil (SOIL_COLOUR)", "#6b8e23"),
    LegendEntry(Stage.SNOW_MARGIN, "Clear: the edge of snow (SNOW_MARGIN)", "#9ecae1"),
    LegendEntry(Stage.SNOW, "Snow or ice (SNOW_...)", "#0072b2"),
    LegendEntry(Stage.VERY_BRIGHT, "Cloud: very bright (VERY_BRIGHT_VNIR)", "#fff7bc"),
    LegendEntry(Stage.ICE_SCENE, "Cloud: ice-scene test (ICE_SCENE_SWIR)", "#fcc5c0"),
    LegendEntry(Stage.HISTOGRAM, "Cloud: histogram (HISTOGRAM_THRESHOLD)", "#fed000"),
    LegendEntry(Stage.CONTRAST, "Cloud: contrast (CONTRAST_OF_MEAN)", "#e31a1c"),
    LegendEntry(Stage.HISTOGRAM_AND_CONTRAST, "Cloud: histogram and contrast", "#fd8d3c"),
    LegendEntry(Stage.AMID_DARK, "Cloud: bright amid water or shadow (DARK)", "#f768a1"),
    LegendEntry(Stage.EXTENSION, "Cloud: grown from a neighbour (EXTENSION_STEP)", "#8c510a"),
    LegendEntry(Stage.HOLE, "Cloud: a filled hole", "#d8b365"),
    LegendEntry(Stage.SECOND_PASS, "Cloud: second pass (RELAUNCH)", "#ae017e"),
    LegendEntry(Stage.OVERCAST, "Cloud: bright, with no clear ground in the scene (OVERCAST)", "#bcbddc"),
    LegendEntry(Stage.CIRRUS, "Thin cloud: bright in the cirrus band (CIRRUS)", "#fdd0a2"),
    LegendEntry(Stage.OXYGEN, "Thin cloud: weak oxygen absorption (OXYGEN_DIP)", "#e7969c"),
)


def classes_of(stages: np.ndarray) -> np.ndarray:
    """Return the mask's classes for an image of Stage values; both are uint8 (row, column)."""
    classes = np.full(stages.shape, MaskClass.CLEAR.value, np.uint8)
    assign_where(classes, MaskClass.SNOW, stages == Stage.SNOW.value)
    assign_where(classes, MaskClass.CLOUD, stages >= Stage.VERY_BRIGHT.value)
    assign_where(classes, MaskClass.THIN_CLOUD, stages >= Stage.CIRRUS.value)
    assign_where(classes, MaskClass.NO_DATA, stages == Stage.NO_DATA.value)
    return classes
