"""Where results lie, and what is on the canvas."""

import threading

import dask
import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from napari_impulse import denoise
from napari_impulse.methods import Median


def visible(viewer):
    return [layer.name for layer in viewer.layers if layer.visible]


def test_a_result_lies_directly_above_its_source_and_comes_into_view(viewer, docks, noisy):
    first, _ = viewer.add_image(noisy, name="a"), viewer.add_image(noisy, name="b")
    viewer.add_image(noisy, name="tile", translate=(0, 120))
    widget = docks.open("MDBUTMF")
    viewer.layers.selection.active = first
    docks.click(widget.apply)
    widget.method.list.value = "median"
    docks.click(widget.apply)
    assert [layer.name for layer in viewer.layers] == [
        "a",
        "a · Median",
        "a · MDBUTMF",
        "b",
        "tile",
    ]
    assert visible(viewer) == ["a", "a · Median", "tile"]
    viewer.layers["b"].visible = True
    docks.click(widget.result.flip)
    assert visible(viewer) == ["a", "tile"]
    docks.click(widget.result.flip)
    assert visible(viewer) == ["a", "a · Median", "tile"]


def test_channels_neither_vanish_nor_add_up(shown, docks, frame):
    def colour():
        return shown.screenshot(flash=False)[..., :3].mean((0, 1))

    stack = np.stack([frame] * 2)
    red, green = shown.add_image(
        stack, channel_axis=0, colormap=["red", "green"], contrast_limits=[(0, 1500)] * 2
    )
    widget = docks.open("Denoise")
    expected = colour()
    for layer in (green, red, green):
        shown.layers.selection.active = layer
        for button in (widget.preview.switch, widget.apply, widget.result.flip, widget.result.flip):
            docks.click(button)
            assert_allclose(colour(), expected, atol=3)
    shown.layers.remove(widget.result.layer)
    assert_allclose(colour(), expected, atol=3)


def test_one_slice_of_a_channel_replaces_only_that_slice(viewer, docks, noisy_stack):
    source = viewer.add_image(noisy_stack, blending="additive")
    widget = docks.open("MDBUTMF")
    widget.scope.value = "This slice"
    for number in (1, 2):
        viewer.dims.set_current_step(0, number)
        docks.click(widget.apply)
    for number in range(5):
        viewer.dims.set_current_step(0, number)
        assert source.visible == (number not in (1, 2))
    assert len(visible(viewer)) == 3


def test_hiding_a_source_by_hand_counts(viewer, docks, noisy):
    viewer.add_image(noisy, name="a", blending="additive")
    result = docks.click(docks.open("MDBUTMF").apply)
    result.visible = False
    assert visible(viewer) == ["a"]
    result.visible = True
    for layer in viewer.layers:
        layer.visible = False
    assert visible(viewer) == []


@pytest.fixture
def lazy_result(viewer, docks, noisy_stack, gate):
    """A lazy result of 2×5 planes. The gate is left open."""
    stack = np.stack([noisy_stack, noisy_stack[::-1]])
    viewer.add_image(da.from_array(stack, chunks=(1, 1, -1, -1)), contrast_limits=(0, 4095))
    viewer.dims.set_current_step(0, 0)
    widget = docks.open("Denoise")
    widget.method.list.value = "median"
    gate.opened.set()
    return docks.click(widget.apply), denoise(stack, "median")


def test_a_3d_view_is_computed_in_the_background(viewer, docks, lazy_result, monkeypatch):
    widget, (result, expected) = docks.open("Denoise"), lazy_result
    original, threads = Median.filter_image, []

    def spy(*arguments):
        threads.append(threading.current_thread())
        original(*arguments)

    monkeypatch.setattr(Median, "filter_image", spy)
    with dask.config.set(scheduler="synchronous"):  # so that the spy sees who has asked
        for name, value in [("ndisplay", 3), ("point", (1, 0, 0, 0))]:
            setattr(viewer.dims, name, value)
            assert not result.visible
            docks.settle()
            assert result.visible
    assert threads
    assert threading.main_thread() not in threads
    assert_array_equal(result.data, expected)
    assert widget.result.layer is result


def test_computing_a_3d_view_can_be_cancelled(viewer, docks, gate, lazy_result):
    widget, (result, _) = docks.open("Denoise"), lazy_result
    gate.opened.clear()
    viewer.dims.ndisplay = 3
    assert widget.progress.cancel.native.isVisibleTo(widget.native)
    docks.click(widget.progress.cancel)
    gate.opened.set()
    docks.wait_for_threads()
    assert not result.visible
    assert result.name in widget.volumes.value
    gate.opened.clear()
    result.visible = True  # a click on its eye starts again
    assert not result.visible
    assert widget.progress.cancel.native.isVisibleTo(widget.native)
    gate.opened.set()
    viewer.dims.ndisplay = 2
    assert (result.visible, widget.volumes.value) == (True, "")
