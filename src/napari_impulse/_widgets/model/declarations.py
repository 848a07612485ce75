"""What a layer, or the file behind it, declares about its pixels."""

from dataclasses import dataclass
from typing import Any

from napari.layers import Image

from napari_impulse._engine.missing import NoData, fitting_nodata
from napari_impulse._widgets.model.record import record_of


@dataclass(frozen=True)
class Declarations:
    """The values that mean "no data", whether the planes are mosaics, and the axes' names."""

    nodata: NoData = ()
    mosaic: bool = False
    axis_names: tuple[str, ...] = ()


def declarations_of(layer: Image) -> Declarations:
    """From the layer's metadata and axis labels."""
    labels = tuple(layer.axis_labels)
    is_named = not all(label.removeprefix("axis ").lstrip("-").isdigit() for label in labels)
    return Declarations(
        nodata=_as_nodata(layer.metadata.get("nodata"), layer),
        mosaic=layer.metadata.get("mosaic") is True,
        axis_names=labels if is_named else tuple(record_of(layer).get("axis_names", ())),
    )


def _as_nodata(values: Any, layer: Image) -> NoData:
    try:
        return fitting_nodata(values, layer.dtype)
    except (TypeError, ValueError):  # another plugin's use of the key, or a layer of booleans
        return ()
