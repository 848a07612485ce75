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
    mask = docks.click(widget.result.mask)
    assert isinstance(mask.data, np.ndarray)  # so that it can be painted on
    assert_array_equal(mask.data, result != noisy_stack)
    assert_array_equal(mask.scale, (2, 3, 3))
    difference = docks.click(widget.result.difference)
    assert_array_equal(difference.data, noisy_stack.astype(int) - result)


@pytest.mark.parametrize("scope", ["Whole stack", "This slice"])
def test_repairing_again_changes_only_what_was_painted_or_erased(viewer, docks, noisy_stack, scope):
    viewer.add_image(noisy_stack)
    widget = docks.open("MDBUTMF")
    widget.scope.value = scope
    denoised = docks.click(widget.apply).data
    mask = docks.click(widget.result.mask)
    assert_array_equal(docks.click(widget.result.repair).data, denoised)
    source = noisy_stack if scope == "Whole stack" else noisy_stack[2:3]
    docks.click(widget.result.mask)
    assert (mask.visible, viewer.layers.selection.active) == (True, mask)
    painted = np.zeros(source.shape, bool)
    painted[0, 40:44, 40:44] = mask.data[0, 40:44, 40:44] == 0
    mask.data[painted], mask.data[0, :9] = 1, 0
    expected = denoised.copy()
    expected[0, :9] = source[0, :9]
    assert_array_equal(docks.click(widget.result.repair).data, repair(expected, painted))


def test_repairing_again_keeps_the_chosen_fill(viewer, docks, frame):
    viewer.add_image(frame)
    widget = docks.open("Denoise")
    widget.method.list.value = "hot-pixels"
    widget.method.form.controls["fill"].value = "kriging"
    denoised = docks.click(widget.apply).data
    painted = np.zeros(frame.shape, bool)
    painted[50:54, 50:54] = True
    docks.click(widget.result.mask).data[painted] = 1
    assert_array_equal(docks.click(widget.result.repair).data, repair(denoised, painted, "kriging"))


def test_repairing_colour_again_spares_the_channels_that_were_good(viewer, docks, clean):
    noisy = add_noise(np.dstack([clean, clean // 2 + 1, 255 - clean]), 0.3, rng=0)
    viewer.add_image(noisy, rgb=True)
    widget = docks.open("MDBUTMF")
    denoised = docks.click(widget.apply).data
    mask = docks.click(widget.result.mask)
    mask.data[10:14, 10:14] = mask.selected_label
    painted = np.zeros(noisy.shape, bool)
    painted[10:14, 10:14] = (denoised == noisy)[10:14, 10:14]
    assert_array_equal(docks.click(widget.result.repair).data, repair(denoised, painted))


def test_the_key_flips_whichever_field_has_the_focus(viewer, docks, qtbot, noisy):
    viewer.add_image(noisy)
    widget = docks.open("MDBUT")
    result = docks.click(widget.apply)
    fields = widget.value_range.low, widget.method.form.controls["low"], widget.method.list
    for field in (widget.apply, *fields):
        for is_visible in (False, True):
            qtbot.keyClick(field.native, Qt.Key.Key_B, Qt.KeyboardModifier.ShiftModifier)
            assert result.visible == is_visible
    assert widget.value_range.low.value == ""


def test_they_name_their_layer_and_move_with_the_picture(viewer, docks, noisy):
    first = viewer.add_image(noisy, name="a")
    widget = docks.open("MDBUTMF")
    result = docks.click(widget.apply)
    viewer.add_image(noisy, name="b")
    assert not widget.result.native.isVisibleTo(widget.native)
    docks.click(widget.apply)
    assert widget.result.heading.value == "b · MDBUTMF"
    viewer.layers.selection.active = result
    result.name = "renamed"
    assert (widget.result.heading.value, widget.image.layer) == ("renamed", first)


@pytest.mark.parametrize(
    ("typed", "chosen", "saved"),
    [
        ("a.tif", "NumPy (*.npy)", "a.npy"),
        ("a.tif", "OME-TIFF (*.ome.tif)", "a.ome.tif"),
        ("a.png", "TIFF (*.tif)", "a.png"),
        ("a_0.5", "TIFF (*.tif)", "a_0.5.tif"),
        ("a_0.5", "PNG (*.png)", "a_0.5.png"),
    ],
)
def test_the_type_chosen_in_the_dialog_counts(
    viewer, docks, noisy, save_as, tmp_path, typed, chosen, saved
):
    viewer.add_image(noisy)
    widget = docks.open("MDBUTMF")
    docks.click(widget.apply)
    save_as(tmp_path / typed, chosen)
    docks.click(widget.result.save)
    assert [path.name for path in tmp_path.iterdir()] == [saved]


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
    docks.click(widget.result.save)
    assert_array_equal(tifffile.imread(tmp_path / "out.tif"), denoise(noisy_stack, "mdbutmf"))
    assert steps(tmp_path / "out.tif") == [(2, "micrometer"), *[(0.5, "micrometer")] * 2]


def test_a_saved_result_has_the_files_calibration(viewer, docks, noisy_stack, save_as, tmp_path):
    original = write_calibrated(tmp_path / "in.tif", noisy_stack)
    viewer.open(original, plugin="napari")
    widget = docks.open("MDBUTMF")
    docks.click(widget.apply)
    viewer.layers.pop(0)
    saved = save_as(tmp_path / "out.tif")
    docks.click(widget.result.save)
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
    docks.click(widget.result.save)
    assert_array_equal(tifffile.imread(saved), denoise(noisy_stack, "mdbutmf"))
    assert_allclose([step for step, _ in steps(saved)[1:]], 0.25)
    assert open_image(saved).metadata.notes == "2 s"
    save_as(last)
    docks.click(widget.result.save)
    assert "is the original" in notifications.pop()
    assert_array_equal(tifffile.imread(last), noisy_stack[-1])
