import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from napari_impulse import repair


def test_a_painted_mask_repairs_every_slice(viewer, docks, noisy_stack, notifications):
    source = viewer.add_image(noisy_stack, scale=(5, 2, 3), translate=(1, 7, 9), rotate=30)
    widget = docks.open("Repair")
    docks.click(widget.apply)
    assert "no mask yet" in notifications.pop()
    mask = docks.click(widget.new_mask)
    assert mask.mode == "paint"
    assert_allclose(mask.data_to_world((4, 6)), source.data_to_world((0, 4, 6))[1:])
    docks.click(widget.apply)
    assert "is empty" in notifications.pop()
    mask.paint((40, 50), 1)
    assert_array_equal(docks.click(widget.apply).data, repair(noisy_stack, mask.data))


def test_a_stacks_bad_pixels_are_found_and_filled(viewer, docks):
    stack = np.random.default_rng(0).poisson(100, (5, 64, 64)).astype(np.uint16)
    stack[:, 10, 20] = stack[2, 30, 40] = 4000
    viewer.add_image(stack)
    widget = docks.open("Repair")
    assert np.argwhere(docks.click(widget.find_bad).data).tolist() == [[10, 20]]
    result = docks.click(widget.apply).data
    assert np.argwhere(result > 200).tolist() == [[2, 30, 40]]


def test_a_bad_column_is_found_in_one_frame_and_a_gap_is_not(viewer, docks):
    frame = np.random.default_rng(0).poisson(1000, (128, 128)).astype(np.int32)
    frame[:, 40], frame[:, 90] = 300, -1
    viewer.add_image(frame)
    widget = docks.open("Repair")
    widget.detector.nodata.value = "-1"
    mask = docks.click(widget.find_bad)
    assert np.flatnonzero(mask.data.any(0)).tolist() == [40]
    assert widget.status.value.startswith("128 pixels marked, with 1 bad column.")
    result = docks.click(widget.apply).data
    assert result[:, 40].min() > 850
    assert_array_equal(result[:, 41:], frame[:, 41:])


def test_masks_of_one_slice(viewer, docks, noisy_stack):
    viewer.add_image(noisy_stack)
    denoiser, widget = docks.open("MDBUTMF"), docks.open("Repair")
    denoiser.scope.value = "This slice"
    one_slice = docks.click(denoiser.apply)
    widget.mask.layer = changed = docks.click(denoiser.result.mask)
    assert_array_equal(docks.click(widget.apply).data, repair(noisy_stack[2:3], changed.data))
    widget.image.layer = one_slice
    painted = docks.click(widget.new_mask)
    painted.paint((40, 50), 1)
    assert_array_equal(docks.click(widget.apply).data, repair(one_slice.data, painted.data))


def test_a_mask_of_another_shape_is_refused(viewer, docks, noisy, notifications):
    viewer.add_image(noisy)
    viewer.add_labels(np.ones((5, 6), np.uint8))
    docks.click(docks.open("Repair").apply)
    assert "(5, 6)" in notifications.pop()
