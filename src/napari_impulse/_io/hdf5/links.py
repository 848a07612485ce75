"""Links and virtual datasets, by which an HDF5 file takes data from other files.

An output starts as a copy of its source, so its links still lead to the user's originals. Nothing
here follows a link of the copy: where one leads is always asked of the source, which is read-only.
"""

import posixpath
from pathlib import Path
from typing import Any

import h5py

from napari_impulse._io.errors import Refusal

#: Filters that give back exactly what was written: Deflate, shuffle, Fletcher32, szip, bzip2, LZF,
#: Blosc, LZ4, bitshuffle, Zstandard, FCIDECOMP and Blosc2.
_LOSSLESS = {1, 2, 3, 4, 307, 32000, 32001, 32004, 32008, 32015, 32018, 32026}


def own_links(file: Any) -> dict[str, Any]:
    """Every link that is stored in this file, by its path."""
    links: dict[str, Any] = {}
    file.visititems_links(lambda name, link: links.update({f"/{name}": link}))
    return links


def files_behind(dataset: Any) -> list[Path]:
    """The files that hold a dataset's pixels. HDF5 would read a missing one as fill values."""
    files = [_file_of(dataset), *(Path(name) for name, _, _ in dataset.external or ())]
    for part in dataset.virtual_sources() if dataset.is_virtual else ():
        if "%b" in part.file_name + part.dset_name:  # a pattern, for as many parts as there are
            continue
        path = _source_of(dataset, part.file_name)
        if not path.is_file():
            raise Refusal(f"Some of its pixels lie in {path}, which is missing.")
        with h5py.File(path) as other:
            if other.get(part.dset_name) is None:
                raise Refusal(f"Some of its pixels lie in {part.dset_name}, which {path} lacks.")
        files.append(path)
    return files


def files_linked(file: Any, image: Any) -> list[Path]:
    """The other files to which anything but the image leads."""
    files = []
    for name, link in own_links(file).items():
        node = file.get(name)
        if node is None or node == image:
            continue
        if isinstance(link, h5py.ExternalLink):
            files.append(_file_of(node))
        elif isinstance(node, h5py.Dataset) and node.is_virtual:
            files += [_source_of(node, part.file_name) for part in node.virtual_sources()]
    return [path for path in dict.fromkeys(files) if path != _file_of(file)]


def is_lossy(dataset: Any) -> bool:
    """Whether writing the pixels again could change those that we leave alone."""
    properties = dataset.id.get_create_plist()
    filters = (properties.get_filter(n)[0] for n in range(properties.get_nfilters()))
    return not _LOSSLESS.issuperset(filters)


def detach_image(source: Any, copy: Any, path: str) -> Any:
    """Return the copy's image as a dataset whose pixels are stored in the copy itself.

    All other links are made to lead where they did, although the copy lies in another folder.
    """
    links, image = own_links(source), source[path]
    #: Each object that the source holds itself, and the paths that reach it without any detour.
    homes: dict[Any, list[str]] = {source["/"]: ["/"]}
    for name, link in links.items():
        if isinstance(link, h5py.HardLink):
            homes.setdefault(source[name], []).append(name)
        elif isinstance(link, h5py.ExternalLink) and (node := source.get(name)) is not None:
            _replace(copy, name, _link_to(node, source))
    for node, names in homes.items():
        if isinstance(node, h5py.Dataset) and node.is_virtual and node != image:
            _replace_all(copy, names, _virtual_like(copy, node))
    if image in homes and not (image.is_virtual or image.external or is_lossy(image)):
        return copy[homes[image][0]]
    names = homes.get(image) or [_bring_in_groups(source, copy, path, homes)]
    is_external = (name for name, link in links.items() if isinstance(link, h5py.ExternalLink))
    names += [name for name in is_external if source.get(name) == image]
    dataset = _empty_like(copy, image)
    _copy_attributes(image, dataset, with_references=image in homes)
    _replace_all(copy, names, dataset)
    return dataset


def _bring_in_groups(source: Any, copy: Any, path: str, homes: dict[Any, list[str]]) -> str:
    """Make the groups on the way to an external image the copy's own, and return its path."""
    *folders, name = path.strip("/").split("/")
    group, place = source["/"], "/"
    for folder in folders:
        group = group[folder]
        place = homes[group][0] if group in homes else posixpath.join(place, folder)
        if group not in homes:
            new = copy.create_group(None)
            _copy_attributes(group, new, with_references=False)
            for member in group:
                node = group.get(member)
                new[member] = (
                    group.get(member, getlink=True) if node is None else _link_to(node, source)
                )
            _replace(copy, place, new)
    return posixpath.join(place, name)


def _link_to(node: Any, source: Any) -> Any:
    """A link that leads to this object from a copy of `source`, wherever that lies."""
    if _file_of(node) == _file_of(source):
        return h5py.SoftLink(node.name)
    return h5py.ExternalLink(str(_file_of(node)), node.name)


def _replace(copy: Any, name: str, new: Any) -> None:
    """Put an object or a link in the place of a link, without following that."""
    del copy[name]
    copy[name] = new


def _replace_all(copy: Any, names: list[str], new: Any) -> None:
    for name in names:
        _replace(copy, name, new)


def _empty_like(copy: Any, image: Any) -> Any:
    """A dataset without a name yet, stored as the image is, as far as that is safe."""
    if image.is_virtual or image.external:
        return copy.create_dataset(None, image.shape, image.dtype, fillvalue=image.fillvalue)
    if is_lossy(image):
        options = {"chunks": image.chunks, "maxshape": image.maxshape, "compression": "gzip"}
        return copy.create_dataset(None, image.shape, image.dtype, **options)
    return _create(copy, image, image.id.get_create_plist())


def _virtual_like(copy: Any, old: Any) -> Any:
    """A virtual dataset with the same sources, named by their absolute paths."""
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    if old.dtype.kind in "uif":
        properties.set_fill_value(old.fillvalue[None])
    for part in old.virtual_sources():
        name = "." if part.file_name == "." else str(_source_of(old, part.file_name))
        selection = part.src_space
        if selection.get_select_type() == h5py.h5s.SEL_ALL:  # which HDF5 stores without its size
            selection = h5py.h5s.create_simple((part.vspace.get_select_npoints(),))
        properties.set_virtual(part.vspace, name.encode(), part.dset_name.encode(), selection)
    new = _create(copy, old, properties)
    _copy_attributes(old, new, with_references=True)
    return new


def _create(copy: Any, like: Any, properties: Any) -> Any:
    """A dataset without a name yet, with the type and shape of another."""
    kind, space = like.id.get_type().copy(), like.id.get_space()
    return h5py.Dataset(h5py.h5d.create(copy.id, None, kind, space, dcpl=properties))


def _copy_attributes(old: Any, new: Any, with_references: bool) -> None:
    """References are addresses, which hold in a copy of their file and in no other."""
    for name in old.attrs:
        stored = old.attrs.get_id(name)
        if with_references or not stored.get_type().detect_class(h5py.h5t.REFERENCE):
            new.attrs.create(name, old.attrs[name], dtype=stored.dtype)


def _file_of(node: Any) -> Path:
    return Path(node.file.filename).resolve()


def _source_of(dataset: Any, name: str) -> Path:
    """Where HDF5 looks for a source of a virtual dataset: as named, or else beside the dataset."""
    own = _file_of(dataset)
    if name == ".":
        return own
    places = [own.parent / name, own.parent / Path(name).name]
    return next((place for place in places if place.is_file()), places[0])
