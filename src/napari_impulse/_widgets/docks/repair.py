"""The Repair widget: fill the pixels that a Labels layer marks."""

import numpy as np
from napari import Viewer
from napari.layers import Labels

from napari_impulse._bad_pixels import find_bad_pixels
from napari_impulse._method import Restorer
from napari_impulse._types import Array
from napari_impulse._widgets.controls.background import Run
from napari_impulse._widgets.controls.basic import Form, Note, row
from napari_impulse._widgets.controls.methods import MethodChoice
from napari_impulse._widgets.docks.step import StepPanel
from napari_impulse._widgets.model.display import repair_order
from napari_impulse._widgets.model.record import new_record
from napari_impulse._widgets.model.request import Request
from napari_impulse._widgets.model.snapshot import Snapshot, add_layer
from napari_impulse.methods._registry import METHODS


class Repair(StepPanel):
    _action = "repair"
    _input_actions = (None, "noise")
    _sample = "fluorescence"

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.mask = self._layer_choice(
            Labels, "Mask", "Any label marks a bad pixel. A 2-D mask serves every slice."
        )
        self.new_mask = self._button(
            "Paint a mask", "Add an empty mask that serves every slice.", self._paint
        )
        self.find_bad = self._button(
            "Find bad pixels", "Mark the pixels that are bad in most frames of a stack.", self._find
        )
        self.status = Note()
        self.mask.changed.connect(lambda: self.status.say())
        restorers = {key: cls for key, cls in METHODS.items() if issubclass(cls, Restorer)}
        self.method = MethodChoice(dict(restorers), "spline", advises=False)
        self._lay_out(
            Form(self.image, self.mask),
            row(self.new_mask, self.find_bad),
            self.status,
            self.method,
            self.apply,
            self._busy_row,
            self.outcome,
        )

    def _order(self) -> Request:
        self._snapshot()  # complains if there is no image
        if self.mask.layer is None:
            raise ValueError("There is no mask yet. Press Paint a mask, or Find bad pixels.")
        return repair_order(self._viewer, self.image.layer, self.mask.layer, self.method.build())

    def _paint(self) -> None:
        snapshot = self._snapshot()
        plane = np.zeros([snapshot.shape[axis] for axis in snapshot.axes], np.uint8)
        layer = self._add_mask(snapshot, plane, "mask")
        layer.mode, layer.brush_size = "paint", 3
        self.status.say("Paint over the bad pixels, then press Apply.")

    def _find(self) -> None:
        snapshot = self._snapshot()
        if not snapshot.is_stack:
            raise ValueError(
                f"{snapshot.name} is one frame, and finding bad pixels needs a stack. "
                "Paint a mask, or use Denoise."
            )

        def work(run: Run) -> Array:
            return find_bad_pixels(
                snapshot.data, rgb=snapshot.rgb, axes=snapshot.axes, progress=run.progress
            )

        def finish(bad: Array) -> None:
            self._add_mask(snapshot, bad, "bad pixels")
            self.status.say(f"Bad in most frames: {np.count_nonzero(bad):,} pixels.")

        self._runner.start(work, finish)

    def _add_mask(self, snapshot: Snapshot, plane: Array, title: str) -> Labels:
        labels = plane.astype(np.uint8, copy=False)
        if snapshot.axes[0] != len(snapshot.shape) - 2:  # napari puts a 2-D layer on the last axes
            spread = np.expand_dims(labels, snapshot.stack_axes)
            labels = np.broadcast_to(spread, snapshot.shape).copy()
        record = new_record("mask", snapshot.link, per_channel=False)
        layer = snapshot.labels_layer(labels, f"{snapshot.name} · {title}", record)
        self.mask.layer = add_layer(self._viewer, layer)
        return layer
