"""Model 3's filters: Tables 3 to 9, in order."""

from __future__ import annotations

from collections.abc import Collection

from ...arrays.selection import only_where
from . import tables
from .conditions import packed
from .context import LAST_OF_GROUPS, Context


def apply_filters(tile: Context, skipped: Collection[int]) -> None:
    """Set a tile's `output_01` to `output_07`. Each table reads parameters that depend on the outputs before it.

    `skipped` holds the ids of the rules to leave out, as `Table.outcome` takes them.
    """
    view = packed(tile)
    passes_table_3 = tables.table_3(view).outcome(skipped) > 0
    tile.output_01 = only_where(passes_table_3 | ~tile.sure, tile.classes)
    faintest_group = only_where(tile.classes > LAST_OF_GROUPS[-1], tile.classes)  # Table 4 does not judge it
    tile.output_02 = tables.table_4(view).outcome(skipped) + faintest_group
    tile.output_03 = tables.table_5(view).outcome(skipped)
    tile.output_04 = tables.table_6(view).outcome(skipped)
    tile.output_05 = only_where(tile.image.valid, tables.table_7(view).outcome(skipped))
    tile.output_06 = tables.table_8(view).outcome(skipped)
    tile.output_07 = tables.table_9(view).outcome(skipped)
