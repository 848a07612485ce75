import numpy as np
import pytest
import tifffile
import zarr
from numpy.testing import assert_array_equal

from napari_impulse._io import FileError, open_image, save_image


def write_pyramid(path, data, version):
    axes = [{"name": "c", "type": "channel"}]
    axes += [{"name": name, "type": "space", "unit": "nanometer"} for name in "yx"]
    datasets = [
        {"path": f"s{n}", "coordinateTransformations": [{"type": "scale", "scale": [1, s, s]}]}
        for n, s in enumerate([50, 100])
    ]
    ome = {"multiscales": [{"axes": axes, "datasets": datasets}]}
    ome["omero"] = {"channels": [{"label": "DAPI"}, {"label": "GFP"}]}
    if version == "0.4":
        ome["multiscales"][0]["version"] = version
        group = zarr.create_group(path, zarr_format=2, attributes=ome)
        options = {"chunk_key_encoding": {"name": "v2", "separator": "/"}}
    else:
        group = zarr.create_group(path, attributes={"ome": ome | {"version": version}})
        options = {"dimension_names": list("cyx"), "shards": (2, 8, 8)}
    group.create_array("s0", data=data, chunks=(2, 4, 4), **options)
    group.create_array("s1", data=np.zeros_like(data[:, ::2, ::2]), chunks=(2, 4, 4), **options)
    group.create_group("labels").create_array("cells", data=np.eye(3))
    return group


@pytest.mark.parametrize("version", ["0.4", "0.5"])
def test_a_pyramid_is_made_anew_from_the_full_resolution(tmp_path, pixels, convert, version):
    data = pixels((2, 12, 15))
    old = write_pyramid(tmp_path / "a.zarr", data, version)
    metadata = open_image(tmp_path / "a.zarr").metadata
    assert (metadata.axis("X").step, metadata.axis("X").unit) == (50, "nanometer")
    assert metadata.channel_names == ("DAPI", "GFP")
    new = zarr.open_group(convert(tmp_path / "a.zarr", "b.zarr"))
    assert new.metadata == old.metadata
    assert_array_equal(new["s0"], data)
    means = np.pad(data, [(0, 0), (0, 0), (0, 1)], "edge").reshape(2, 6, 2, 8, 2).mean((2, 4))
    assert_array_equal(new["s1"], np.floor(means + 0.5))
    assert_array_equal(new["labels/cells"], np.eye(3))


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_a_plain_array_keeps_its_format_and_attributes(tmp_path, pixels, convert, zarr_format):
    data, attributes = pixels((7, 8, 3), ">u2"), {"_ARRAY_DIMENSIONS": list("zyx"), "gain": 2}
    options = {"chunks": (3, 4, 2), "attributes": attributes, "zarr_format": zarr_format}
    zarr.create_array(tmp_path / "a.zarr", data=data, **options)
    assert not open_image(tmp_path / "a.zarr").layout().rgb
    new = zarr.open_array(convert(tmp_path / "a.zarr", "b.zarr"))
    assert (new.metadata.zarr_format, new.attrs.asdict()) == (zarr_format, attributes)
    assert_array_equal(new, data)


def test_images_inside_a_group(tmp_path, pixels):
    zarr.create_group(tmp_path / "a.zarr", zarr_format=2)
    with pytest.raises(FileError, match="holds no image"):
        open_image(tmp_path / "a.zarr")
    data = pixels((2, 2, 8, 8))
    for index in range(2):
        write_pyramid(tmp_path / "a.zarr" / str(index), data[index], "0.4")
    with pytest.raises(FileError, match="--series 0 to 1"):
        open_image(tmp_path / "a.zarr")
    assert_array_equal(open_image(tmp_path / "a.zarr", series=1).load(), data[1])
    assert_array_equal(open_image(tmp_path / "a.zarr" / "1").load(), data[1])


def test_axes_take_the_order_of_the_standard(tmp_path, pixels, convert):
    data, metadata = pixels((3, 2, 8, 9)), {"axes": "ZCYX", "unit": "um", "spacing": 2}
    tifffile.imwrite(tmp_path / "a.tif", data, imagej=True, resolution=(4, 2), metadata=metadata)
    new = zarr.open_group(convert(tmp_path / "a.tif", "b.ome.zarr"))
    (image,) = new.attrs["ome"]["multiscales"]
    assert [axis["name"] for axis in image["axes"]] == list("czyx")
    assert image["axes"][1] == {"name": "z", "type": "space", "unit": "micrometer"}
    assert image["datasets"][0]["coordinateTransformations"][0]["scale"] == [1, 2, 0.5, 0.25]
    assert_array_equal(new["0"], data.swapaxes(0, 1))


def stored_with_entry(path, number):
    axes = [{"letter": letter, "step": 0.5, "unit": "µm"} for letter in "YX"]
    entry = {"format": number, "axes": axes, "channel_names": [], "notes": "gain 2"}
    options = {"dimension_names": list("yx"), "attributes": {"napari_impulse": entry}}
    return zarr.create_array(path, data=np.eye(3), **options).attrs["napari_impulse"]


def test_format_1_of_our_entry_is_read_and_written(tmp_path, convert):
    entry = stored_with_entry(tmp_path / "a.zarr", 1)
    metadata = open_image(tmp_path / "a.zarr").metadata
    assert (metadata.axis("X").step, metadata.axis("X").unit, metadata.notes) == (
        0.5,
        "µm",
        "gain 2",
    )
    assert (
        zarr.open(convert(convert(tmp_path / "a.zarr", "b.tif"), "c.zarr")).attrs["napari_impulse"]
        == entry
    )


def test_a_later_format_of_our_entry_is_refused(tmp_path):
    stored_with_entry(tmp_path / "a.zarr", 2)
    with pytest.raises(FileError, match="newer napari-impulse"):
        open_image(tmp_path / "a.zarr")


@pytest.mark.filterwarnings("ignore:Object at METADATA")
def test_all_else_in_a_store_is_kept(tmp_path, pixels, convert):
    """As bioformats2raw writes it: the image and the OME-XML side by side in a group."""
    source, data = tmp_path / "a.zarr", pixels((2, 8, 8))
    root = zarr.create_group(source, zarr_format=2, attributes={"bioformats2raw.layout": 3})
    root.create_group("OME")
    (source / "OME/METADATA.ome.xml").write_text("<OME/>")
    write_pyramid(source / "0", data, "0.4").create_group("tables").create_array(
        "x", data=data[0, 0]
    )
    zarr.consolidate_metadata(source)
    new = zarr.open_consolidated(convert(source, "b.zarr"))
    assert new.attrs["bioformats2raw.layout"] == 3
    assert (tmp_path / "b.zarr/OME/METADATA.ome.xml").read_text() == "<OME/>"
    assert_array_equal(new["0/s0"], data)
    assert_array_equal(new["0/tables/x"], data[0, 0])
    (remark,) = save_image(tmp_path / "c.tif", data, like=source)
    assert all(name in remark for name in ("OME", "tables", "labels"))
