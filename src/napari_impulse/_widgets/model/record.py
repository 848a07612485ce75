"""The record in `layer.metadata` of how a layer was made. docs/widgets.md lists its fields."""

from collections.abc import Iterable
from typing import Any, TypeAlias

from napari.layers import Layer

KEY = "napari_impulse"
FORMAT = 1
#: The actions that make a new version of their source.
RESULTS = ("noise", "denoise", "repair")

#: Plain data that survives JSON.
Record: TypeAlias = dict[str, Any]
#: A part of a layer: a slice for each of its axes but the colours.
Region: TypeAlias = tuple[slice, ...]


def new_record(action: str, source: Record, region: Region | None = None, **fields: Any) -> Record:
    bounds = None if region is None else [[part.start, part.stop] for part in region]
    return {"format": FORMAT, "action": action, "source": dict(source), "region": bounds, **fields}


def record_of(layer: Layer) -> Record:
    """The layer's record; empty if it has none, or one in a format that we cannot read."""
    record = layer.metadata.get(KEY)
    return record if isinstance(record, dict) and record.get("format") == FORMAT else {}


def action_of(layer: Layer) -> str | None:
    return record_of(layer).get("action")


def region_of(record: Record) -> Region | None:
    bounds = record.get("region")
    return None if bounds is None else tuple(slice(*pair) for pair in bounds)


def id_of(layer: Layer) -> str:
    return str(layer.unique_id)


def link_to(layer: Layer) -> Record:
    """Points at a layer, whatever it is called later."""
    return {"id": id_of(layer), "name": layer.name}


def find(layers: Iterable[Layer], layer_id: str | None) -> Layer | None:
    return next((layer for layer in layers if id_of(layer) == layer_id), None)


def source_of(layers: Iterable[Layer], layer: Layer) -> Layer | None:
    """The layer that this one was made from, if that is still open."""
    return find(layers, record_of(layer).get("source", {}).get("id"))


def lineage(layers: Iterable[Layer], layer: Layer) -> list[Layer]:
    """The layer, its source, that one's source and so on, as far as they are open."""
    line = [layer]
    while (source := source_of(layers, line[-1])) is not None and source not in line:
        line.append(source)
    return line
