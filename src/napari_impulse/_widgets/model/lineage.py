"""Which layer a result belongs to. Every widget asks here, and none guesses from the layer order.

A result's *source* is the layer that it was made from. Its *lineage* runs from it through its
sources to the layer that the user opened. All layers that go back to that one are one *picture*.
"""

from collections.abc import Iterable

from napari.layers import Layer

from napari_impulse._widgets.model.record import (
    RESULTS,
    action_of,
    id_of,
    levels_of,
    record_of,
    region_of,
)


def find(layers: Iterable[Layer], layer_id: str | None) -> Layer | None:
    """The open layer with this id."""
    return next((layer for layer in layers if id_of(layer) == layer_id), None)


def source_of(layers: Iterable[Layer], layer: Layer) -> Layer | None:
    """The layer that this one was made from, if that is still open and still fits it."""
    record = record_of(layer)
    source = find(layers, record["source"]["id"]) if record else None
    if source is None or record["action"] not in RESULTS:
        return source
    shape, region = levels_of(source)[0].shape, region_of(record) or ()
    cut = [len(range(size)[part]) for size, part in zip(shape, region, strict=False)]
    return source if (*cut, *shape[len(cut) :]) == levels_of(layer)[0].shape else None


def require_source(layers: Iterable[Layer], layer: Layer) -> Layer:
    """`source_of`, or an error for the user."""
    if (source := source_of(layers, layer)) is None:
        raise ValueError(f"The layer that {layer.name} was made from is gone or has changed.")
    return source


def lineage(layers: Iterable[Layer], layer: Layer) -> list[Layer]:
    """The layer, its source, that one's source and so on, as far as they are open."""
    line = [layer]
    while (source := source_of(layers, line[-1])) is not None and source not in line:
        line.append(source)
    return line


def picture_of(layers: Iterable[Layer], layer: Layer) -> str:
    """The id of the layer that this one goes back to, even if that has been deleted."""
    first = lineage(layers, layer)[-1]
    record = record_of(first)
    return str(record["source"]["id"]) if record else id_of(first)


def noisy_layers(layers: Iterable[Layer], layer: Layer) -> list[Layer]:
    """The layers of its lineage that Add noise made, the latest first."""
    return [each for each in lineage(layers, layer) if action_of(each) == "noise"]


def clean_original(layers: Iterable[Layer], layer: Layer) -> Layer | None:
    """The layer to which the noise in this one was first added. Real noise has no such layer."""
    noisy = noisy_layers(layers, layer)
    return source_of(layers, noisy[-1]) if noisy else None


def offset_in(layers: Iterable[Layer], layer: Layer, ancestor: Layer) -> tuple[int, ...]:
    """Where the layer's first pixel lies in a layer of its lineage."""
    line = lineage(layers, layer)
    regions = [region_of(record_of(each)) for each in line[: line.index(ancestor)]]
    return tuple(
        sum(region[axis].start for region in regions if region) for axis in range(layer.ndim)
    )


def mask_of(layers: Iterable[Layer], result: Layer) -> Layer | None:
    """The mask to paint on: the one that a result was repaired by, or its changed pixels."""
    if used := find(layers, record_of(result).get("mask", {}).get("id")):
        return used
    masks = (layer for layer in layers if "changes" in record_of(layer))
    return next((mask for mask in masks if source_of(layers, mask) is result), None)
