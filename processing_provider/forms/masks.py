"""The parameters that the algorithms on masks share."""

from __future__ import annotations

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputNumber,
    QgsProcessingParameterEnum,
    QgsProcessingParameterString,
)

from ...algorithms.workflows.functions.parameters import CLASS_NAMES
from ..base import CloudsieveAlgorithm
from .inputs import LabelsParameter, ProductParameter, ProductsParameter
from .preselection import LABELS, MASK
from .widget_hook import ask_for_additions


def add_mask(algorithm: CloudsieveAlgorithm, name: str) -> None:
    """Add the parameter for a mask."""
    parameter = ProductParameter(name, "Cloud mask")
    ask_for_additions(parameter, holds=MASK)
    algorithm.add(parameter, "The mask of any detector, or a raster with the same classes.")


def add_classes(algorithm: CloudsieveAlgorithm, label: str, default: list[int], help_text: str) -> None:
    """Add CLASSES, a list in which several classes can be ticked."""
    options = [f"{value} {name}" for value, name in enumerate(CLASS_NAMES)]
    algorithm.add(
        QgsProcessingParameterEnum("CLASSES", label, options, allowMultiple=True, defaultValue=default), help_text
    )


def add_cloud_cover(algorithm: CloudsieveAlgorithm) -> None:
    """Add the result CLOUD_COVER."""
    algorithm.addOutput(QgsProcessingOutputNumber("CLOUD_COVER", "Cloud cover (% of valid pixels)"))


def add_reference(algorithm: CloudsieveAlgorithm) -> None:
    """Add REFERENCE, and the parameters that say what its values mean."""
    reference = LabelsParameter("REFERENCE", "Reference")
    ask_for_additions(reference, holds=LABELS)
    algorithm.add(
        reference,
        "The true clouds: a raster of classes, polygons, or a product's quality band such as SCL, on any grid or CRS. "
        "It may label just a part.",
    )
    # A text, since QGIS crashes on opening a field list whose parent layer is a raster.
    algorithm.add(
        QgsProcessingParameterString("FIELD", "Field of classes", optional=True),
        "For polygons: the name of the field with each one's class, as a number or a word such as 'cloud' or "
        "'clear'. Unset, a field named class, label, cloud or DN is used. With no such field, all outside the "
        "polygons is clear.",
    )
    for name, default in (("cloud", "1, 2"), ("clear", "0, 3, 4 and 5")):
        algorithm.add(
            QgsProcessingParameterString(f"REFERENCE_{name.upper()}", f"Values that mean {name}", optional=True),
            f"Such as '1, 3-5'. Unset, they are {default}. Values that mean neither cloud nor clear are not counted.",
            advanced=True,
        )


def add_further_scenes(algorithm: CloudsieveAlgorithm, kind: str, help_text: str) -> None:
    """Add MORE_INPUTS, which lists rasters of a `kind` such as 'mask', and MORE_REFERENCES."""
    algorithm.add(ProductsParameter("MORE_INPUTS", f"Further {kind}s", optional=True), help_text)
    references = ProductsParameter("MORE_REFERENCES", "Their references, in the same order", optional=True)
    references.setLayerType(QgsProcessing.SourceType.TypeMapLayer)
    algorithm.add(references, f"One raster of classes or layer of polygons for each further {kind}.")
