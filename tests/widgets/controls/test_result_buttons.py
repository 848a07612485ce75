import dask.array as da
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from qtpy.QtCore import Qt

from napari_impulse import add_noise, denoise, repair
from napari_impulse._io import open_image


@pytest.mark.parametrize("wrap", [np.asarray, da.from_array])
def test_mask_and_difference_show_what_changed(viewer, docks, noisy_stack, wrap):
    viewer.add_image(wrap(noisy_stack), scale=(2, 3, 3))
    widget = docks.open("MDBUTMF")
    result = np.asarray(docks.click(widget.apply).data)
    mask = docks.click(widget.outcome.mask)
    assert isinstance(mask.data, np.ndarray)  # so that it can be painted on
    assert_array_equal(mask.data, result != noisy_stack)
    assert_array_equal(mask.scale, (2, 3, 3))
    difference = docks.click(widget.outcome.difference)
    assert_array_equal(difference.data, noisy_stack.astype(int) - result)


@pytest.mark.parametrize("scope", ["Whole stack", "This slice"])
def test_paint_on_the_mask_and_repair_again(viewer, docks, noisy_stack, scope):
    viewer.add_image(noisy_stack)
    widget = docks.open("MDBUTMF")
    widget.scope.value = scope
    docks.click(widget.apply)
    mask = docks.click(widget.outcome.mask)
    source = noisy_stack if scope == "Whole stack" else noisy_stack[2:3]
    for spot in ((0, 40, 40), (0, 20, 70)):
        mask.paint(spot, 1)
        assert_array_equal(docks.click(widget.outcome.repair).data, repair(source, mask.data))


def test_repairing_colour_again_spares_the_channels_that_were_good(viewer, docks, clean):
    noisy = add_noise(np.dstack([clean, clean // 2 + 1, 255 - clean]), 0.3, rng=0)
    viewer.add_image(noisy, rgb=True)
    widget = docks.open("MDBUTMF")
    changed = docks.click(widget.apply).data != noisy
    mask = docks.click(widget.outcome.mask)
    mask.data[10:14, 10:14] = mask.selected_label
    changed[10:14, 10:14] = True
    assert_array_equal(docks.click(widget.outcome.repair).data, repair(noisy, changed))


def test_a_key_and_a_button_flip_between_before_and_after(viewer, docks, qtbot, noisy):
    viewer.add_image(noisy)
    widget = docks.open("MDBUTMF")
    docks.click(widget.apply)
    docks.click(widget.apply)
    qtbot.keyClick(widget.apply.native, Qt.Key.Key_B, Qt.KeyboardModifier.ShiftModifier)
    assert [layer.visible for layer in viewer.layers] == [True, False, False]
    docks.click(widget.outcome.flip)
    assert [layer.visible for layer in viewer.layers] == [True, True, True]


def steps(path):
    return [(axis.step, axis.unit) for axis in open_image(path).metadata.axes]


def write_calibrated(path, image):
    metadata = {"axes": "ZYX"[-image.ndim :], "unit": "um", "spacing": 3, "Info": "2 s"}
    tifffile.imwrite(path, image, imagej=True, resolution=(4, 4), metadata=metadata)
    return path


def test_a_saved_result_has_the_layers_calibration(viewer, docks, noisy_stack, save_as, tmp_path):
    viewer.add_image(noisy_stack, scale=(2, 0.5, 0.5), units="um", axis_labels=tuple("zyx"))
    widget = docks.open("MDBUTMF")
    docks.click(widget.apply)
    save_as(tmp_path / "out")
    docks.click(widget.outcome.save)
    assert_array_equal(tifffile.imread(tmp_path / "out.tif"), denoise(noisy_stack, "mdbutmf"))
    assert steps(tmp_path / "out.tif") == [(2, "micrometer"), *[(0.5, "micrometer")] * 2]


def test_a_saved_result_has_the_files_calibration(viewer, docks, noisy_stack, save_as, tmp_path):
    original = write_calibrated(tmp_path / "in.tif", noisy_stack)
    viewer.open(original, plugin="napari")
    widget = docks.open("MDBUTMF")
    docks.click(widget.apply)
    viewer.layers.pop(0)
    saved = save_as(tmp_path / "out.tif")
    docks.click(widget.outcome.save)
    assert steps(saved) == steps(original) == [(3, "micrometer"), *[(0.25, "micrometer")] * 2]


def test_a_folder_of_frames_is_saved_as_a_stack_and_never_over_a_frame(
    viewer, docks, noisy_stack, save_as, tmp_path, notifications
):
    (tmp_path / "frames").mkdir()
    for index, frame in enumerate(noisy_stack):
        last = write_calibrated(tmp_path / "frames" / f"{index}.tif", frame)
    viewer.open(tmp_path / "frames", plugin="napari")
    widget = docks.open("MDBUTMF")
    docks.click(widget.apply)
    saved = save_as(tmp_path / "out.tif")
    docks.click(widget.outcome.save)
    assert_array_equal(tifffile.imread(saved), denoise(noisy_stack, "mdbutmf"))
    assert_allclose([step for step, _ in steps(saved)[1:]], 0.25)
    assert open_image(saved).metadata.notes == "2 s"
    save_as(last)
    docks.click(widget.outcome.save)
    assert "is the original" in notifications.pop()
    assert_array_equal(tifffile.imread(last), noisy_stack[-1])
