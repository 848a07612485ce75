"""Python and shell text that makes a layer again, from the records of it and its sources."""

import os
import shlex
import subprocess
from typing import Any

from napari.components import LayerList
from napari.layers import Layer

from napari_impulse._api.command_line import command_arguments
from napari_impulse._io.chunks import within
from napari_impulse._method import Method
from napari_impulse._noise import Noise
from napari_impulse._widgets.files import file_name, own_files
from napari_impulse._widgets.model.record import (
    RESULTS,
    Record,
    Region,
    action_of,
    find,
    lineage,
    record_of,
    region_of,
)
from napari_impulse._widgets.model.request import with_frames
from napari_impulse._widgets.model.snapshot import full_resolution
from napari_impulse._widgets.model.steps import CHANNEL_BITS, checksum, non_default
from napari_impulse.methods._registry import METHODS

_FUNCTIONS = {"noise": "add_noise", "denoise": "denoise", "repair": "repair"}
_VARIABLES = {"noise": "noisy", "denoise": "denoised", "repair": "repaired"}


def settings_of(record: Record) -> Any:
    """The method, or the noise, that a record describes."""
    owner = Noise if record["action"] == "noise" else METHODS[record["method"]]
    return owner(**record["parameters"])


def as_python(layers: LayerList, layer: Layer) -> str:
    origin, *results = _history(layers, layer)
    lines, variable = [f"image = {_data(origin)}"], "image"
    for source, result in zip([origin, *results], results, strict=False):
        record = record_of(result)
        if record["action"] == "repair":
            lines.append(f"mask = {_mask(layers, result)}")
        call = _call(record, variable, full_resolution(source).shape)
        variable = _VARIABLES[record["action"]]
        lines.append(f"{variable} = {call}")
    names = {_FUNCTIONS[record_of(result)["action"]] for result in results}
    if any(non_default(settings_of(r)) for r in map(record_of, results) if "method" in r):
        names.add("methods")
    return "\n".join([f"from napari_impulse import {', '.join(sorted(names))}", "", *lines, ""])


def as_command(layers: LayerList, layer: Layer) -> tuple[str, dict[str, str]]:
    """The text, and the files that it needs but that do not exist, by their layers' names."""
    origin, *results = _history(layers, layer)
    unsaved = {}

    def to_save(needed: Layer) -> str:
        # The name of a layer that was opened may be that of one of its files.
        unsaved[needed.name] = file_name(needed, "_layer" if needed.source.path else "")
        return unsaved[needed.name]

    path, stack = own_files(origin) or (to_save(origin), False)
    commands: list[str] = []
    source = str(path)
    for result in results:
        record = record_of(result)
        if record["region"] or record.get("mask", {}).get("per_channel"):
            raise ValueError(
                "The command has no option for one slice, or for a mask with a label for each "
                "colour. Use Copy as Python."
            )
        words = command_arguments(
            settings_of(record),
            source,
            source := file_name(result),
            # Even if it was opened from a file, it may have been painted on since.
            mask=to_save(_mask_layer(layers, record)) if "mask" in record else None,
            value_range=record["value_range"],
            seed=record.get("seed"),
            stack=stack and not commands,
            **_layout(record, full_resolution(result).shape, from_file=True),
        )
        commands.append(subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words))
    return " && ".join(commands), unsaved


def _history(layers: LayerList, layer: Layer) -> list[Layer]:
    """The layer to start from, and each result up to this one."""
    line = lineage(layers, layer)
    if len(line) == 1:
        raise ValueError(f"The layer that {layer.name} was made from is gone.")
    first = next((i for i, old in enumerate(line) if action_of(old) not in RESULTS), len(line) - 1)
    return line[first::-1]


def _data(layer: Layer) -> str:
    return f"viewer.layers[{layer.name!r}].data" + ("[0]" if layer.multiscale else "")


def _mask_layer(layers: LayerList, record: Record) -> Layer:
    mask = find(layers, record["mask"]["id"])
    if mask is None:
        raise ValueError(f"The mask {record['mask']['name']} is gone.")
    if checksum(full_resolution(mask)) != record["mask"]["checksum"]:
        raise ValueError(f"{mask.name} has been painted on since. Repair again, and copy that.")
    return mask


def _mask(layers: LayerList, result: Layer) -> str:
    record = record_of(result)
    text = _data(_mask_layer(layers, record))
    if record["mask"]["per_channel"]:
        return f"{text}[..., None] & {list(CHANNEL_BITS[: result.data.shape[-1]])}"
    return text


def _call(record: Record, image: str, shape: tuple[int, ...]) -> str:
    settings, region, cut = settings_of(record), region_of(record), ""
    if region is not None:
        frame_axis = settings.frame_axis() if isinstance(settings, Method) else None
        read = with_frames(region, shape, record["axes"], frame_axis)
        image += _index(read, shape)
        cut = _index(within(region, read), tuple(part.stop - part.start for part in read))
    words = [image, *["mask"] * ("mask" in record)]
    changes = non_default(settings)
    if isinstance(settings, Noise):
        words += _keywords({"amount": settings.amount, **changes, "rng": record["seed"]})
    elif changes:
        words.append(f"methods.{type(settings).__name__}({', '.join(_keywords(changes))})")
    else:
        words.append(repr(settings.info.key))
    if record["value_range"]:
        words += _keywords({"value_range": tuple(record["value_range"])})
    words += _keywords(_layout(record, shape, from_file=False))
    return f"{_FUNCTIONS[record['action']]}({', '.join(words)}){cut}"


def _layout(record: Record, shape: tuple[int, ...], from_file: bool) -> dict[str, Any]:
    """`rgb` and `axes`, where the default might differ. A file may name its own."""
    options: dict[str, Any] = {}
    if len(shape) > 2 and shape[-1] in (3, 4):
        options["rgb"] = record["rgb"]
    ndim = len(shape) - record["rgb"]
    is_plain = ndim == 2 or (not from_file and record["axes"] == [ndim - 2, ndim - 1])
    if record["action"] != "noise" and not is_plain:
        options["axes"] = tuple(record["axes"])
    return options


def _keywords(values: dict[str, Any]) -> list[str]:
    return [f"{name}={value!r}" for name, value in values.items()]


def _index(region: Region, shape: tuple[int, ...]) -> str:
    parts = [
        ":" if (part.start, part.stop) == (0, size) else f"{part.start}:{part.stop}"
        for part, size in zip(region, shape, strict=False)
    ]
    while parts and parts[-1] == ":":
        parts.pop()
    return f"[{', '.join(parts)}]" if parts else ""
