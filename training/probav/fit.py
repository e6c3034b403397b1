"""Fitting further limits to each class, by coordinate ascent on the total weight of the pixels that get a class."""

from __future__ import annotations

from collections.abc import Sequence
from types import SimpleNamespace
from typing import NamedTuple, cast

import numpy as np

from algorithms.detectors.probav.context import LAST_OF_GROUPS, Context
from algorithms.detectors.probav.tables import table_5

from .examples import NAMES, Examples
from .layout import Condition, Rule

# Only limits that a thicker cloud would pass more easily, which keeps the fit from learning one scene's ground.
_LIMITS = (
    *((name, ">=") for name in ("red", "nir", "swir", "mean3", "blue_over_red", "blue_over_nir")),
    *((name, ">=") for name in ("texture", "texture_blue_over_red", "texture_blue_over_nir")),
    *((name, "<=") for name in ("swir_over_red", "swir_less_blue", "texture_variation", "texture_swir_over_mean")),
)
_QUANTILES = np.linspace(0.01, 0.99, 96)  # of a parameter: the values that its limit may take
_LIMITS_PER_CLASS = 4
_PASSES = 3  # over all classes
_ROUNDS = 2  # over one class's limits, in each pass
# What a clear pixel costs against a cloudy one of the same weight, in the sure classes and in the others.
SURE_FALSE_ALARM_COST = 1.35
FALSE_ALARM_COST = 0.85
# A limit must gain this share of the weight that it acts on, and this much in all.
_MIN_RELATIVE_GAIN = 0.01
_MIN_GAIN = 1e-4
# A limit must keep this share of the cloud that it acts on, so that it does not leave its class empty.
_MIN_KEPT_SHARE = 0.15
# The weight left to a pixel that Table 5 drops. Its first rules and Table 7 restore some of them.
_DROPPED_WEIGHT = 0.3


class _Limit(NamedTuple):
    """An index into _LIMITS, and one into the values that this limit may take, from the loosest to the tightest."""

    kind: int
    step: int


def fit_rules(rules: Sequence[Rule], examples: Examples) -> list[Rule]:
    """Return the `rules` with up to four more conditions each.

    A class is fitted on the pixels that no other class keeps, while the others are held fixed.
    """
    steps = [_steps(examples.parameter(name), relation) for name, relation in _LIMITS]
    # (kind, pixel): how many of a limit's steps a pixel passes.
    passed = np.array([_steps_passed(examples, kind, own) for kind, own in enumerate(steps)], np.uint8)
    eligible = [_pixels_meeting(rule, examples) for rule in rules]
    survives = [_survives_table_5(examples, number)[pixels] for number, pixels in enumerate(eligible, 1)]
    limits: list[list[_Limit | None]] = [[None] * _LIMITS_PER_CLASS for _ in rules]
    kept = [np.empty(0, int) for _ in rules]
    keeping_classes = np.zeros(len(examples.weights), np.int8)
    for _ in range(_PASSES):
        for index, pixels in enumerate(eligible):
            keeping_classes[kept[index]] -= 1
            is_free = keeping_classes[pixels] == 0
            weights = examples.weights[pixels] * np.where(survives[index], 1, _DROPPED_WEIGHT)
            weights[weights < 0] *= SURE_FALSE_ALARM_COST if index < LAST_OF_GROUPS[0] else FALSE_ALARM_COST
            limits[index] = _refitted(limits[index], passed[:, pixels[is_free]], weights[is_free])
            kept[index] = pixels[_within(limits[index], passed[:, pixels]) & survives[index]]
            keeping_classes[kept[index]] += 1
    return [_with_limits(rule, own, steps) for rule, own in zip(rules, limits)]


def _steps(values: np.ndarray, relation: str) -> np.ndarray:
    """Return the values that a limit may take, to three digits, from the loosest to the tightest."""
    rising = np.unique([float(f"{value:.3g}") for value in np.quantile(values, _QUANTILES)])
    return rising if relation == ">=" else rising[::-1]


def _steps_passed(examples: Examples, kind: int, steps: np.ndarray) -> np.ndarray:
    """Return, for each pixel, how many of one limit's `steps` it passes."""
    name, relation = _LIMITS[kind]
    sign = 1 if relation == ">=" else -1
    return np.searchsorted(sign * steps, sign * examples.parameter(name), side="right")


def _pixels_meeting(rule: Rule, examples: Examples) -> np.ndarray:
    """Return the indices of the pixels that meet all of a rule's conditions."""
    return np.flatnonzero(np.all([each.holds(examples.parameter(each.parameter)) for each in rule.conditions], axis=0))


def _survives_table_5(examples: Examples, number: int) -> np.ndarray:
    """Return which pixels Table 5 would keep if they had the class `number`, inside a large cloud."""
    count = len(examples.weights)
    nothing = np.zeros(count, np.uint8)
    unknown = dict.fromkeys(("high_pass_min_15", "high_pass_max_15", "ndi_peak", "water_35"), nothing)
    image = SimpleNamespace(**dict(zip(NAMES, examples.values)), **unknown)
    context = SimpleNamespace(
        image=image,
        classes=np.full(count, number, np.uint8),
        group=np.full(count, 1 + np.searchsorted(LAST_OF_GROUPS, number), np.uint8),
        evenness=np.ones(count, np.uint8),
        **dict.fromkeys(("first_25_classes_5", "cloudiness"), nothing),
    )
    return table_5(cast(Context, context)).outcome() > 0


def _within(limits: Sequence[_Limit | None], passed: np.ndarray) -> np.ndarray:
    """Return which pixels of `passed` (kind, pixel) meet all the `limits`."""
    inside = np.ones(passed.shape[1], bool)
    for limit in filter(None, limits):
        inside &= passed[limit.kind] > limit.step
    return inside


def _refitted(limits: Sequence[_Limit | None], passed: np.ndarray, weights: np.ndarray) -> list[_Limit | None]:
    """Return one class's limits, after each was replaced in turn by the best one given the others."""
    limits = list(limits)
    for slot in [*range(len(limits))] * _ROUNDS:
        limits[slot] = None
        inside = _within(limits, passed)
        limits[slot] = _best_limit(passed[:, inside], weights[inside])
    return limits


def _best_limit(passed: np.ndarray, weights: np.ndarray) -> _Limit | None:
    """Return the limit that keeps the most weight; None if none gains enough over having no limit."""
    cloud = weights.clip(0)
    best = None
    best_weight = weights.sum() + _MIN_GAIN + _MIN_RELATIVE_GAIN * np.abs(weights).sum()
    for kind, own in enumerate(passed):
        keeps_enough = _kept_at_each_step(own, cloud) >= _MIN_KEPT_SHARE * cloud.sum()
        kept = np.where(keeps_enough, _kept_at_each_step(own, weights), -np.inf)
        if kept.size and kept.max() > best_weight:
            best = _Limit(kind=kind, step=int(kept.argmax()))
            best_weight = kept.max()
    return best


def _kept_at_each_step(passed: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return, for each step of one limit, the total weight of the pixels that pass it."""
    return np.bincount(passed, weights)[::-1].cumsum()[::-1][1:]


def _with_limits(rule: Rule, limits: Sequence[_Limit | None], steps: Sequence[np.ndarray]) -> Rule:
    """Return a rule with the `limits` as further conditions. Of two limits of one kind, only the tighter is kept."""
    tightest = {limit.kind: limit.step for limit in sorted(filter(None, limits))}
    fitted = [Condition(*_LIMITS[kind], limit=steps[kind][step]) for kind, step in tightest.items()]
    return rule._replace(conditions=(*rule.conditions, *fitted))
