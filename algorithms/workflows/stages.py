"""A run's steps as the preview takes them: each result is kept, and a slow step may be put off."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.errors import CloudsieveError
from ..core.progress import Progress
from .steps import Step

# A step that costs this much is put off in a draft.
_SLOW_COST = 1


class Stage(NamedTuple):
    """The mask `before` and `after` a step, and what that step warned of."""

    step: Step
    before: np.ndarray
    after: np.ndarray
    warning: str
    is_draft: bool = False


class Stages:
    """The last exact result of each step. Use it from one thread at a time."""

    def __init__(self) -> None:
        self._last: dict[str, tuple[Hashable, Stage]] = {}

    def after(
        self, classes: np.ndarray, key: Hashable, steps: Sequence[Step], *, may_draft: bool, progress: Progress
    ) -> list[Stage]:
        """Take the steps on a mask that `key` stands for. One is repeated only if it or an earlier one has changed.

        With `may_draft`, a slow step whose own settings are as before keeps its last result wherever its input is
        unchanged. That stage, and all after it, are drafts. So are all if `key` is None, which is for a draft mask.
        """
        stages: list[Stage] = []
        is_draft = key is None
        for step in steps:
            key = (key, step.name, step.settings)
            last_key, last = self._last.get(step.name, (None, None))
            if last is not None and last_key == key:
                stage = last
            elif last is not None and may_draft and step.cost >= _SLOW_COST and last.step.settings == step.settings:
                after = np.where(classes == last.before, last.after, classes)
                stage = Stage(step, classes, after, last.warning, is_draft=True)
            else:
                stage = _taken(step, classes, progress)._replace(is_draft=is_draft)
                if not is_draft:
                    self._last[step.name] = key, stage
            stages.append(stage)
            classes = stage.after
            is_draft = stage.is_draft
        return stages


def _taken(step: Step, classes: np.ndarray, progress: Progress) -> Stage:
    """A step that fails leaves the mask as it was, so that the window still has one to show."""
    warnings: list[str] = []
    after = classes
    try:
        after = step.apply(classes, replace(progress, warn=warnings.append))
    except CloudsieveError as error:
        warnings.append(str(error))
    return Stage(step, classes, after, " ".join(warnings))
