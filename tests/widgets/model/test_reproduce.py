"""The copied text is run, and must give the layer bit for bit."""

import shlex
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

from napari_impulse import denoise
from napari_impulse._cli import main

AWKWARD = 'it\'s "a" $(name)\n\\'


@pytest.fixture
def run_python(viewer, docks, clipboard):
    def run(widget):
        docks.choose(widget.result.copy, "Copy as Python")
        names = {"viewer": viewer}
        exec(clipboard(), names)
        return names[clipboard().splitlines()[-1].split()[0]]

    return run


@pytest.fixture
def run_command(docks, clipboard, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(widget):
        docks.choose(widget.result.copy, "Copy as command")
        for command in clipboard().split(" && "):
            program, *words = shlex.split(command.replace("\\", "/"))
            assert program == "napari-impulse"
            assert not main(words)
        return tifffile.imread(words[words.index("-o") + 1])

    return run


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2)])
def test_noise_then_a_filter(viewer, docks, clean, tmp_path, run_python, run_command, order):
    path = tmp_path / "it's é.tif"
    tifffile.imwrite(path, np.stack([clean] * 5).astype(np.float32) / 7 - 3)
    (source,) = viewer.open(path, plugin="napari")
    viewer.dims.order = order
    adder, widget = docks.open("Add noise"), docks.open("MDBUT")
    adder.noise.controls["salt_vs_pepper"].value, adder.seed.value = 0.8, 5
    docks.click(adder.apply)
    widget.method.form.controls["low"].value = 12.5
    result = docks.click(widget.apply)
    source.name = AWKWARD
    assert_array_equal(run_python(widget), result.data)
    assert_array_equal(run_command(widget), result.data)


def test_a_folder_of_frames(viewer, docks, noisy_stack, tmp_path, run_command):
    (tmp_path / "frames").mkdir()
    for number, frame in enumerate(noisy_stack, start=8):
        tifffile.imwrite(tmp_path / "frames" / f"f{number}.tif", frame)
    viewer.open(tmp_path / "frames", plugin="napari")
    widget = docks.open("Denoise")
    result = docks.click(widget.apply)
    assert " in slice " in widget.result.summary.value
    assert_array_equal(run_command(widget), result.data)


def test_a_layer_with_no_file_is_asked_to_be_saved(viewer, docks, noisy, run_command):
    viewer.add_image(noisy, name="My image")
    widget = docks.open("Denoise")
    result = docks.click(widget.apply)
    tifffile.imwrite("My_image.tif", noisy)
    assert_array_equal(run_command(widget), result.data)
    assert "as My_image.tif first" in widget.result.remark.value


@pytest.mark.parametrize("compare_frames", [False, True])
def test_one_slice(viewer, docks, clean, run_python, notifications, compare_frames):
    stack = np.random.default_rng(0).poisson(np.stack([clean + 100.0] * 5)).astype(np.uint16)
    stack[:, 30, 30] = stack[4, 50, 50] = 9000
    viewer.add_image([stack, stack[:, ::2, ::2]], multiscale=True)
    viewer.dims.set_current_step(0, 4)
    widget = docks.open("Denoise")
    widget.method.list.value = "hot-pixels"
    widget.method.form.controls["compare_frames"].value = compare_frames
    whole = docks.click(widget.apply).data[0]
    widget.scope.value = "This slice"
    result = docks.click(widget.apply)
    assert result.data[0, 50, 50] < 1000
    assert_array_equal(result.data, whole[4:])
    assert_array_equal(run_python(widget), result.data)
    docks.choose(widget.result.copy, "Copy as command")
    assert "Use Copy as Python" in notifications.pop()


def test_a_repair(viewer, docks, noisy, run_python, run_command, notifications):
    viewer.add_image(noisy, name="a")
    mask = viewer.add_labels((noisy == 255).astype(np.uint8), name="b")
    widget = docks.open("Repair")
    result = docks.click(widget.apply)
    for layer in (viewer.layers["a"], mask):
        tifffile.imwrite(Path(f"{layer.name}.tif"), layer.data)
    assert_array_equal(run_python(widget), result.data)
    assert_array_equal(run_command(widget), result.data)
    mask.paint((20, 20), 1)
    docks.choose(widget.result.copy, "Copy as Python")
    assert "painted on since" in notifications.pop()


def test_a_colour_repair(viewer, docks, noisy, run_python, notifications):
    viewer.add_image(np.dstack([noisy, noisy[::-1], noisy[:, ::-1], noisy]), rgb=True)
    widget = docks.open("MDBUTMF")
    docks.click(widget.apply)
    mask = docks.click(widget.result.mask)
    mask.data[:5], mask.data[20:23, 20:23] = 0, 7
    result = docks.click(widget.result.repair)
    assert_array_equal(run_python(widget), result.data)
    docks.choose(widget.result.copy, "Copy as command")
    assert "Use Copy as Python" in notifications.pop()


def test_a_projection_of_a_result_starts_a_history_of_its_own(
    viewer, docks, noisy_stack, run_python
):
    from napari.layers._layer_actions import _project

    viewer.add_image(noisy_stack)
    widget = docks.open("MDBUTMF")
    docks.click(widget.apply)
    _project(viewer.layers, mode="max")
    assert widget.result.layer is None
    result = docks.click(widget.apply)
    assert result.ndim == 2
    assert_array_equal(run_python(widget), result.data)


def test_missing_data_and_a_mosaic(viewer, docks, noisy, tmp_path, run_python, run_command):
    image = noisy.astype(np.int16)
    image[:, 30:33], image[:, 70] = -1, -2
    tifffile.imwrite(tmp_path / "a.tif", image, extratags=[(42113, "s", 0, "-1")])  # GDAL_NODATA
    viewer.open(tmp_path / "a.tif", plugin="napari")
    widget = docks.open("MDBUTMF")
    assert widget.detector.nodata.native.placeholderText() == "-1"
    widget.detector.nodata.value, widget.detector.mosaic.value = "-2", "Yes"
    result = docks.click(widget.apply)
    assert_array_equal(result.data, denoise(image, "mdbutmf", nodata=[-1, -2], mosaic=True))
    assert (result.metadata["nodata"], result.metadata["mosaic"]) == ((-2, -1), True)
    assert_array_equal(run_python(widget), result.data)
    assert_array_equal(run_command(widget), result.data)
    adder = docks.open("Add noise")
    adder.image.layer = result
    with_noise = docks.click(adder.apply).data
    assert_array_equal(with_noise[image < 0], image[image < 0])
    assert_array_equal(run_python(adder), with_noise)


def test_a_declared_mosaic_is_treated_as_one(viewer, docks, frame, run_python):
    viewer.add_image(frame, metadata={"mosaic": True})
    widget = docks.open("Denoise")
    result = docks.click(widget.apply)
    assert "mosaic" in widget.result.summary.value
    assert_array_equal(result.data, denoise(frame, mosaic=True))
    assert_array_equal(run_python(widget), result.data)


@pytest.mark.parametrize("named_by", ["file", "layer"])
def test_frames_are_compared_along_time(
    viewer, docks, tmp_path, run_python, run_command, notifications, named_by
):
    stack = np.random.default_rng(0).poisson(300, (3, 5, 48, 48)).astype(np.uint16)
    stack[1, :, 20, 20] = stack[0, 2, 30, 30] = 9000  # a steady bead in one channel, and a hit
    if named_by == "file":
        tifffile.imwrite(tmp_path / "a.ome.tif", stack, metadata={"axes": "CTYX"})
        viewer.open(tmp_path / "a.ome.tif", plugin="napari")
    else:
        viewer.add_image(stack, axis_labels=tuple("ctyx"))
    widget = docks.open("Denoise")
    widget.method.list.value = "hot-pixels"
    widget.method.form.controls["compare_frames"].value = True
    result = docks.click(widget.apply).data
    assert np.argwhere(result > 1000).tolist() == [[1, t, 20, 20] for t in range(5)]
    assert_array_equal(run_python(widget), result)
    if named_by == "file":
        assert_array_equal(run_command(widget), result)
    else:
        docks.choose(widget.result.copy, "Copy as command")
        assert "Use Copy as Python" in notifications.pop()
    widget.scope.value = "This slice"
    viewer.dims.set_current_step((0, 1), (1, 2))
    assert_array_equal(docks.click(widget.apply).data, result[1:2, 2:3])
    assert_array_equal(run_python(widget), result[1:2, 2:3])


@pytest.mark.parametrize("reason", ["edited", "stored with an offset"])
def test_the_command_starts_from_the_file_only_if_that_has_the_layers_values(
    viewer, docks, noisy, tmp_path, run_command, reason
):
    signed = {"cf": 0, "c0": -32768.0, "c1": 1.0} if reason != "edited" else {}
    tifffile.imwrite(tmp_path / "a.tif", noisy.astype(np.uint16), imagej=True, metadata=signed)
    (layer,) = viewer.open(tmp_path / "a.tif", plugin="napari")
    if reason == "edited":
        layer.data = np.where(np.arange(noisy.shape[1]) < 9, 7, layer.data)
    widget = docks.open("MDBUTMF")
    result = docks.click(widget.apply)
    tifffile.imwrite("a_layer.tif", layer.data)
    assert_array_equal(run_command(widget), result.data)
    assert "as a_layer.tif first" in widget.result.remark.value
