import io

import mrcfile
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from napari_impulse._io import FileError, open_image, save_image


@pytest.mark.parametrize("dtype", ["i1", "i2", ">u2", "f2", ">f4"])
@pytest.mark.parametrize("shape", [(8, 9), (3, 8, 9), (2, 3, 8, 9)])
def test_a_copy_has_the_same_headers(tmp_path, pixels, convert, dtype, shape):
    data = pixels(shape, dtype)
    with mrcfile.new(tmp_path / "a.mrc", data) as file:
        file.voxel_size, file.header.origin = (1.35, 1.5, 4), (7, 8, 9)
        file.set_extended_header(np.frombuffer(b"tilt angles " * 4, "V1"))
        file.add_label("a label")
    assert_array_equal(open_image(tmp_path / "a.mrc").load(), data)
    old, new = (
        path.read_bytes() for path in (tmp_path / "a.mrc", convert(tmp_path / "a.mrc", "b.mrc"))
    )
    for span in (slice(76), slice(88, 216), slice(220, None)):  # all but the statistics
        assert new[span] == old[span]
    with mrcfile.open(tmp_path / "b.mrc") as file:
        values = data.astype(float)
        expected = [values.min(), values.max(), values.mean(), values.std()]
        assert_allclose(
            [file.header[key] for key in ("dmin", "dmax", "dmean", "rms")], expected, 1e-5
        )


def test_the_voxel_size_follows_the_order_of_the_axes(tmp_path, pixels):
    with mrcfile.new(tmp_path / "a.map.gz", pixels((3, 8, 9)), compression="gzip") as file:
        file.voxel_size = (1.35, 2, 3)
        file.header.mapc, file.header.mapr, file.header.maps = 3, 1, 2
    axes = open_image(tmp_path / "a.map.gz").metadata.axes
    assert [(axis.step, axis.unit) for axis in axes] == [(n, "angstrom") for n in (2, 1.35, 3)]


def test_a_stack_of_images_has_no_depth(tmp_path, pixels):
    with mrcfile.new(tmp_path / "a.mrcs", pixels((3, 8, 9))) as file:
        file.set_image_stack()
        file.voxel_size = 2
    assert [axis.step for axis in open_image(tmp_path / "a.mrcs").metadata.axes] == [None, 2, 2]


def test_imods_unsigned_bytes(tmp_path, pixels, convert):
    data = pixels((8, 9), "u1")
    mrcfile.write(tmp_path / "a.mrc", data.view("i1"))
    content = bytearray((tmp_path / "a.mrc").read_bytes())
    content[152:156], content[208:216] = b"IMOD", bytes(8)  # and it is older than the stamps
    (tmp_path / "a.mrc").write_bytes(content)
    assert_array_equal(open_image(convert(tmp_path / "a.mrc", "b.mrc")).load(), data, strict=True)


@pytest.mark.parametrize("dtype", ["u1", "i2", "f4"])
@pytest.mark.parametrize("shape", [(8, 9), (1, 8, 9), (5, 8, 9), (2, 5, 8, 9)])
def test_a_new_file_is_valid(tmp_path, pixels, dtype, shape):
    data, path = pixels(shape, dtype), tmp_path / "a.mrc"
    remarks = save_image(path, data, scale=[0.25] * len(shape), units=["nm"] * len(shape))
    assert any("uint16" in remark for remark in remarks) == (dtype == "u1")
    assert mrcfile.validate(path, io.StringIO())
    with mrcfile.open(path) as file:
        assert_array_equal(file.data, data)
        assert file.data.shape == shape
        assert file.voxel_size.x == pytest.approx(2.5)


def test_complex_numbers_are_refused(tmp_path):
    mrcfile.write(tmp_path / "a.mrc", np.ones((4, 4), "c8"))
    with pytest.raises(FileError, match="complex"):
        open_image(tmp_path / "a.mrc")
