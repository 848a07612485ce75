import csv

import dask.array as da
import numpy as np
import pytest
from qtpy.QtCore import Qt
from skimage.metrics import peak_signal_noise_ratio as psnr
from skimage.metrics import structural_similarity as ssim

from napari_impulse import denoise


def read(widget):
    """The table's cells, by layer and then by heading."""
    header = widget.table.header()
    return {row[0].text: dict(zip(header, row, strict=True)) for row in widget.table.cells()}


def test_from_sample_to_table_with_no_click_in_metrics(viewer, docks):
    widget, adder, denoiser = map(docks.open, ("Metrics", "Add noise", "MDBUTMF"))
    viewer.add_image(np.zeros((8, 9), np.uint8), name="Other")
    (clean,) = viewer.open_sample("napari-impulse", "camera_cc0")
    noisy, result = docks.click(adder.apply), docks.click(denoiser.apply)
    clean.name, result.name = "Truth", "Result"
    docks.settle()
    rows = read(widget)
    errors = [np.square(layer.data - clean.data.astype(float)).sum() for layer in (noisy, result)]
    assert rows["Result"]["PSNR (dB)"].value == pytest.approx(psnr(clean.data, result.data))
    assert rows["Result"]["SSIM"].value == pytest.approx(ssim(clean.data, result.data))
    assert rows["Result"]["IEF"].value == pytest.approx(errors[0] / errors[1])
    assert [rows[name]["MAE"].best for name in ("Result", noisy.name)] == [True, False]
    assert rows["Truth"]["PSNR (dB)"].text == "The reference"
    assert "8×9" in rows["Other"]["PSNR (dB)"].text
    viewer.layers.remove(result)
    docks.settle()
    assert list(read(widget)) == ["Other", "Truth", noisy.name]


def test_each_result_is_set_against_its_own_noisy_layer(viewer, docks, clean):
    viewer.add_image(clean)
    widget, adder = docks.open("Metrics"), docks.open("Add noise")
    for amount in (0.1, 0.6):
        adder.noise.controls["amount"].value = amount
        docks.click(adder.apply)
    assert [row["IEF"].value for row in read(widget).values()] == [None, 1, 1]


def test_a_noisy_layer_does_not_stand_in_for_its_deleted_source(viewer, docks, clean):
    source = viewer.add_image(clean)
    widget, adder, denoiser = map(docks.open, ("Metrics", "Add noise", "MDBUTMF"))
    docks.click(adder.apply), docks.click(denoiser.apply)
    viewer.layers.remove(source)
    docks.settle()
    assert not read(widget)
    assert "clean image is gone" in widget.status.value


def test_chosen_layers_sorting_and_export(
    viewer, docks, clean, noisy, save_as, tmp_path, clipboard
):
    layers = {"=1+1": denoise(noisy, "mdbutmf"), "noisy": noisy, "clean": clean, "same": clean}
    for name, image in layers.items():
        viewer.add_image(image, name=name)
    widget = docks.open("Metrics")
    widget.reference.layer, widget.noisy.layer = viewer.layers["clean"], viewer.layers["noisy"]
    docks.settle()
    widget.table.sortByColumn(1, Qt.SortOrder.DescendingOrder)
    assert list(read(widget)) == ["same", "=1+1", "noisy", "clean"]
    assert [widget.table.columnSpan(row, 1) for row in range(4)] == [1, 1, 1, 6]
    path = save_as(tmp_path / "table.csv")
    docks.click(widget.export)
    rows = list(csv.DictReader(path.read_text("utf-8").splitlines()))
    assert [row["Layer"] for row in rows] == ["same", "'=1+1", "noisy", "clean"]
    assert float(rows[2]["PSNR (dB)"]) == pytest.approx(psnr(clean, noisy), abs=1e-9)
    assert (rows[0]["PSNR (dB)"], rows[3]["Note"]) == ("inf", "The reference")
    docks.click(widget.copy)
    assert list(csv.DictReader(clipboard().splitlines(), delimiter="\t")) == rows


def test_new_data_are_measured_again(viewer, docks, clean, noisy):
    viewer.add_image(clean)
    layer = viewer.add_image(noisy, name="a")
    widget = docks.open("Metrics")
    layer.data = clean + 1
    docks.settle()
    assert read(widget)["a"]["MAE"].value == 1


def test_a_stack_is_measured_whole_or_slice_by_slice(viewer, docks, noisy_stack):
    viewer.add_image(da.from_array(noisy_stack, chunks=(1, -1, -1)))
    viewer.add_image(noisy_stack + np.arange(5, dtype=np.uint16)[:, None, None], name="a")
    widget = docks.open("Metrics")
    assert widget.scope.value == "This slice"  # as the reference is lazy
    viewer.dims.set_current_step(0, 3)
    docks.settle()
    assert read(widget)["a"]["PSNR (dB)"].value == pytest.approx(20 * np.log10(4095 / 3))
    widget.scope.value = "Whole stack"
    docks.settle()
    assert read(widget)["a"]["MAE"].value == 2
    widget.scope.value = "Slice by slice"
    docks.settle()
    mae = widget.table.header().index("MAE")
    found = [(row[1].value, row[mae].value) for row in widget.table.cells()[1:]]
    assert found == [(n, n) for n in range(5)]
