"""OME-TIFFs that name their files: renamed ones, and those of a set."""

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

from napari_impulse._io import FileError, open_image


def image(number, parts, t=1, z=1, channels=("A",)):
    """An Image element. Each part is a file's number, its first channel and time, and its pages."""
    names = "".join(f'<Channel ID="Channel:{number}:{n}" Name="{n}"/>' for n in channels)
    data = "".join(
        f'<TiffData IFD="0" FirstC="{c}" FirstT="{first}" PlaneCount="{count}">'
        f'<UUID FileName="{file}.ome.tif">urn:uuid:{file}</UUID></TiffData>'
        for file, c, first, count in parts
    )
    return (
        f'<Image ID="Image:{number}"><Pixels ID="Pixels:{number}" DimensionOrder="XYZTC" '
        f'Type="uint16" SizeX="9" SizeY="8" SizeZ="{z}" SizeT="{t}" SizeC="{len(channels)}" '
        f'PhysicalSizeZ="{number + 1}">{names}{data}</Pixels></Image>'
    )


def ome(content, uuid=None):
    own = "" if uuid is None else f' UUID="urn:uuid:{uuid}"'
    return f'<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06"{own}>{content}</OME>'


def write(path, data, xml):
    tifffile.imwrite(path, data, description=xml, metadata=None, photometric="minisblack")


@pytest.mark.parametrize("states_uuid", [False, True])
@pytest.mark.parametrize("has_successor", [False, True])
def test_a_renamed_file_gives_its_own_pixels(tmp_path, pixels, convert, states_uuid, has_successor):
    data, xml = pixels((5, 8, 9)), ome(image(0, [(0, 0, 0, 5)], t=5), 0 if states_uuid else None)
    write(tmp_path / "treated.ome.tif", data, xml)
    if has_successor:
        write(tmp_path / "0.ome.tif", ~data, xml)
    with tifffile.TiffFile(convert(tmp_path / "treated.ome.tif", "b.ome.tif")) as new:
        assert new.series[0].axes == "TYX"
        assert_array_equal(new.asarray(), data)


@pytest.mark.parametrize("xml_in", ["each file", "the first file", "a companion"])
def test_a_file_for_each_position(tmp_path, pixels, convert, xml_in):
    data = pixels((2, 2, 4, 3, 8, 9))
    images = "".join(image(n, [(n, 0, 0, 24)], 4, 3, ("DAPI", "GFP")) for n in range(2))
    write(tmp_path / "0.ome.tif", data[0], ome(images, 0))
    (tmp_path / "all.companion.ome").write_text(ome(images, 0))
    holder = "0.ome.tif" if xml_in == "the first file" else "all.companion.ome"
    pointer = f'<BinaryOnly MetadataFile="{holder}" UUID="urn:uuid:0"/>'
    write(tmp_path / "1.ome.tif", data[1], ome(images if xml_in == "each file" else pointer, 1))
    copy = open_image(convert(tmp_path / "1.ome.tif", "b.ome.tif"))
    assert_array_equal(tifffile.imread(copy.path), data[1], strict=True)
    assert (copy.metadata.letters, copy.metadata.channel_names) == ("CTZYX", ("DAPI", "GFP"))
    assert copy.metadata.axis("Z").step == 2


def test_a_file_for_each_channel(tmp_path, pixels, convert):
    xml = ome(image(0, [(0, 0, 0, 12), (1, 1, 0, 12)], 4, 3, ("DAPI", "GFP")), 1)
    write(tmp_path / "1.ome.tif", data := pixels((4, 3, 8, 9)), xml)
    with tifffile.TiffFile(convert(tmp_path / "1.ome.tif", "b.ome.tif")) as new:
        assert new.series[0].axes == "TZYX"
        assert_array_equal(new.asarray(), data)
        assert ("GFP" in new.ome_metadata, "DAPI" in new.ome_metadata) == (True, False)


def test_a_file_that_ends_within_a_time_point_is_plain_pages(tmp_path, pixels):
    xml = ome(image(0, [(0, 0, 0, 5), (1, 0, 2, 3)], 3, 3), 0)
    write(tmp_path / "0.ome.tif", data := pixels((5, 8, 9)), xml)
    file = open_image(tmp_path / "0.ome.tif")
    assert_array_equal(file.load(), data)
    assert "without the set's axes" in file.remarks[0]


def test_a_file_of_a_set_with_too_few_pages_is_refused(tmp_path):
    xml = ome(image(0, [(0, 0, 0, 5), (1, 1, 0, 5)], t=5, channels="AB"), 0)
    write(tmp_path / "0.ome.tif", np.zeros((3, 8, 9), "u2"), xml)
    with pytest.raises(FileError, match="cut off"):
        open_image(tmp_path / "0.ome.tif")
