"""cloudsieve.correct"""

from __future__ import annotations

from ...core.errors import InputError, SettingsError
from ...core.progress import Progress
from ...masks.correct import UNTOUCHED, class_named, corrections_in, painted, with_paint
from ...masks.read import read_mask
from ...rasters.outputs import reserved
from .arguments import LOGGED, AnyPath, Entry, Polygons, given_layer, given_path
from .parameters import CLASS
from .results import MaskResult, log_changed_pixels, write_mask


def correct(
    input: AnyPath,
    *,
    edits: Polygons,
    output: AnyPath,
    class_: Entry | None = None,
    field: str | None = None,
    progress: Progress = LOGGED,
    **reserved_word: Entry,
) -> MaskResult:
    """Set the class of a mask's pixels whose centres lie in the polygons of `edits`. The later polygon wins.

    Each polygon's class is in its `field`, as a number or a word such as 'cloud'. `class_` is for those that have
    none; `**{"class": 1}` says the same. With neither, the field named 'class' is used.
    """
    class_ = reserved_word.pop("class", class_)
    if reserved_word:
        raise TypeError(f"correct() got an unexpected keyword argument {next(iter(reserved_word))!r}")
    path = given_path(input, "INPUT")
    layer = given_layer(edits, "EDITS", progress)
    default = None if class_ is None else class_named(CLASS.converted(class_) or class_, "CLASS")
    if field and layer.field_index(field) is None:
        raise InputError(f"{layer.name} has no field {field!r}; choose the field that holds the classes.")
    if not field and default is None:
        field = "class"
        if layer.field_index(field) is None:
            raise SettingsError(
                f"{layer.name} has no field named 'class'; choose a CLASS for its polygons, or a FIELD."
            )
    corrections = corrections_in(layer, field=field, default=default, progress=progress)

    with reserved({"OUTPUT": given_path(output, "OUTPUT")}, inputs=[path, *layer.files], progress=progress) as outputs:
        mask = read_mask(path, progress=progress.part(0, 0.2))
        paint = painted(mask.grid, corrections, progress.part(0.2, 0.8))
        if (paint == UNTOUCHED).all():
            remedy = "check their CRS" if layer.polygons() else f"{layer.name} has no polygons"
            progress.warn(f"No polygon holds the centre of a pixel of {mask.name}, so nothing changes; {remedy}.")
        classes = with_paint(mask.classes, paint)
        log_changed_pixels(mask.classes, classes, progress)
        record = mask.record_after("correct", {"EDITS": layer.name, "CLASS": default, "FIELD": field or None})
        return write_mask(mask._replace(classes=classes, record=record), outputs, progress)
