"""OME-XML. The DOM keeps every prefix and annotation as it was."""

import math
import re
from dataclasses import replace
from typing import Any
from xml.dom import minidom

import numpy as np

from napari_impulse._io.metadata import Axis, Metadata
from napari_impulse._io.units import is_time, metres, symbol

#: Each axis's attribute, and the schema's default for its unit.
_STEPS = {letter: (f"PhysicalSize{letter}", "µm") for letter in "XYZ"} | {
    "T": ("TimeIncrement", "s")
}


class Document:
    """The OME-XML of a file."""

    def __init__(self, xml: str) -> None:
        self._dom = minidom.parseString(xml)
        self.images = [each for each in find(self._dom, "Image") if find(each, "TiffData")]

    def plane_count(self) -> int:
        """How many pages the document promises."""
        total = 0
        for image in self.images:
            pixels = find(image, "Pixels")[0]
            samples = [each.getAttribute("SamplesPerPixel") for each in find(image, "Channel")]
            planes = math.prod(int(pixels.getAttribute(f"Size{letter}")) for letter in "ZCT")
            total += planes // int(next(iter(samples), 1) or 1)
        return total

    def calibrate(self, metadata: Metadata, index: int) -> Metadata:
        """Add the steps, channel names and description of one of the images."""
        image = self.images[index]
        pixels = find(image, "Pixels")[0]
        axes = []
        for axis in metadata.axes:
            name, default = _STEPS.get(axis.letter, ("", ""))
            step, unit = pixels.getAttribute(name), pixels.getAttribute(f"{name}Unit")
            axes.append(Axis.of(axis.letter, step, unit or default) if step else axis)
        names = tuple(each.getAttribute("Name") for each in find(image, "Channel"))
        return replace(
            metadata,
            axes=tuple(axes),
            channel_names=names if any(names) and "C" in metadata.letters else (),
            notes="".join(map(text_of, find(image, "Description")[:1])),
        )

    def for_copy(self, index: int, pages: int) -> bytes:
        """Cut the document down to one image, in a new file that has its pages in order."""
        image = self.images[index]
        for other in find(self._dom, "Image"):
            if other is not image and other.parentNode is self._root:
                remove(other)
        for reference in find(self._dom, "ImageRef"):
            if reference.getAttribute("ID") != image.getAttribute("ID"):
                remove(reference)
        replace_tiff_data(image, [{"IFD": 0, "PlaneCount": pages}])
        if self._root.hasAttribute("UUID"):
            self._root.removeAttribute("UUID")
        return self._dom.toxml("UTF-8")

    @property
    def _root(self) -> Any:
        return self._dom.documentElement


def holds(shape: tuple[int, ...], dtype: np.dtype, metadata: Metadata) -> bool:
    """Whether OME-TIFF has a place for this dtype and these axes."""
    has_type = dtype.itemsize >= 4 if dtype.kind == "f" else dtype.itemsize <= 4
    return has_type and bool(re.fullmatch("[TZC]*YXS?", metadata.letters))


def holds_step(axis: Axis) -> bool:
    """Whether OME has a place for an axis's step: a time for T, and else a length."""
    return not axis.unit or bool(is_time(axis.unit) if axis.letter == "T" else metres(axis.unit))


def entries_for(metadata: Metadata) -> dict[str, Any]:
    """The metadata as tifffile takes them."""
    notes = re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", " ", metadata.notes)  # XML cannot hold these
    entries: dict[str, Any] = {"Description": notes} if notes else {}
    for axis in metadata.axes:
        has_place = axis.letter in _STEPS and holds_step(axis) and (axis.unit or axis.letter != "T")
        if axis.step and has_place:
            name = _STEPS[axis.letter][0]
            entries |= {name: abs(axis.step), f"{name}Unit": symbol(axis.unit) or "pixel"}
    if metadata.channel_names:
        entries["Channel"] = {"Name": list(metadata.channel_names)}
    return entries


def replace_tiff_data(image: Any, entries: list[dict[str, Any]]) -> None:
    """Say anew which pages hold an image's planes: with one TiffData for each set of attributes."""
    old = find(image, "TiffData")
    for attributes in entries:
        new = image.ownerDocument.createElementNS(old[0].namespaceURI, old[0].tagName)
        for name, value in attributes.items():
            new.setAttribute(name, str(value))
        old[0].parentNode.insertBefore(new, old[0])
    for each in old:
        remove(each)


def remove(element: Any) -> None:
    """Take an element out of its document."""
    element.parentNode.removeChild(element)


def find(node: Any, name: str) -> list[Any]:
    """The elements of this name below a node, in any version of the schema."""
    return list(node.getElementsByTagNameNS("*", name))


def text_of(element: Any) -> str:
    """The text inside an element."""
    return "".join(getattr(child, "data", "") for child in element.childNodes).strip()
