"""Which bands and indices are averaged on each date, and the columns that they go into."""

from __future__ import annotations

from collections.abc import Sequence

from ...core.progress import Progress
from ...core.scene import Scene
from ...masks.cover import Cover
from ...series import Date
from ...series.codes import code_bands
from .columns import BandColumns
from .indices import FORMULAS, bands_by_role
from .statistics import Columns

LEADING_COLUMNS = ("date", *Cover._fields, "usable")


class Averaging:
    """Chooses each date's columns. `indices` are keys of FORMULAS, and `band_names` grows as the dates are seen."""

    def __init__(self, indices: Sequence[str]) -> None:
        self.indices = tuple(indices)
        self._bands = BandColumns(reserved=(*LEADING_COLUMNS, *indices))
        self._codes: dict[str, None] = {}
        self._lacking: dict[tuple[str, str], dict[Date, None]] = {}  # by index and reason
        self._used: dict[tuple[str, str], dict[str, None]] = {}  # the bands' names, by index and role

    @property
    def band_names(self) -> list[str]:
        """The columns of the bands of every date so far."""
        return list(self._bands.bands)

    def columns_of(self, date: Date, scene: Scene) -> Columns:
        """Return what is to be averaged in a date's scene."""
        codes = set(code_bands(scene.bands))
        self._codes.update(dict.fromkeys(scene.bands[index].name for index in sorted(codes)))
        averaged = [index for index, band in enumerate(scene.bands) if band.usable and index not in codes]
        names = self._bands.names_of([scene.bands[index] for index in averaged])
        roles = bands_by_role(scene.bands)
        indices = {}
        for name in self.indices:
            needed = FORMULAS[name].roles
            if missing := [role for role in needed if role not in roles]:
                reason = f"no {missing[0]} band is known; set BANDS if there is one"
            elif not scene.is_reflectance:
                reason = "the values are not reflectance; set SCALE to the factor that makes them so"
            else:
                indices[name] = [roles[role] for role in needed]
                for role in needed:
                    self._used.setdefault((name, role), {})[scene.bands[roles[role]].name] = None
                continue
            self._lacking.setdefault((name, reason), {})[date] = None
        return Columns(bands=dict(zip(names, averaged)), indices=indices)

    def log(self, progress: Progress) -> None:
        """Say which bands served each index, and what was left out."""
        for name in self.indices:
            bands = [f"{' or '.join(names)} as {role}" for (index, role), names in self._used.items() if index == name]
            if bands:
                progress.info(f"{name.upper()} uses {', '.join(bands)}.")
        for (name, reason), dates in self._lacking.items():
            others = f" and {len(dates) - 1} more" if len(dates) > 1 else ""
            progress.warn(f"{name} is empty for {next(iter(dates)).name}{others}, since {reason}.")
        if self._codes:
            progress.info(f"Bands of codes have no mean, and get no column: {', '.join(self._codes)}.")
