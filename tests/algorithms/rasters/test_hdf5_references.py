"""Finding an HDF5 file's references to other files, in each way that the library lays a file out."""

import struct

import h5py
import pytest

from cloudsieve.algorithms.rasters import hdf5_references
from cloudsieve.algorithms.rasters.hdf5_references import UnreadableStructure, refers_to_other_files

LAYOUTS = {
    "oldest": {"libver": "earliest"},
    "as netCDF": {"libver": "earliest", "track_order": True},
    "newest": {"libver": "latest"},
    "after a user's block": {"libver": "latest", "userblock_size": 2048},
}


def has_references(data):
    return refers_to_other_files(lambda offset, count: data[offset : offset + count])


def add_virtual(group, name):
    layout = h5py.VirtualLayout((4,), "u1")
    layout[:] = h5py.VirtualSource("other.h5", "a", (4,))
    group.create_virtual_dataset(name, layout)


REFERENCES = {
    "link": lambda group, name: group.__setitem__(name, h5py.ExternalLink("other.h5", "a")),
    "storage": lambda group, name: group.create_dataset(name, (4,), "u1", external=[("other.bin", 0, 4)]),
    "virtual": add_virtual,
}


def write(path, layout, members, name_length=5):
    """Write a group of this many members, of all the harmless kinds."""
    with h5py.File(path, "w", **LAYOUTS[layout]) as file:
        group = file.create_group("a/b", track_order=layout == "as netCDF")
        image = group.create_dataset("image", (8, 8), "u2", chunks=(4, 4), compression="gzip")
        image.attrs.update({f"item {number}": number for number in range(20)})
        group["soft"] = h5py.SoftLink("/a")
        group["loop"] = file["a"]
        for number in range(members):
            group[f"{number:0{name_length}}"] = image
    return path.read_bytes()


@pytest.mark.parametrize("members", [0, 30, 1500])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_kind_of_reference_is_found_among_any_number_of_members(tmp_path, random, layout, members):
    path = tmp_path / "a.h5"
    harmless = write(path, layout, members, name_length=400)  # the most fill a heap of several levels
    assert not has_references(harmless)
    for kind, add in REFERENCES.items():
        path.write_bytes(harmless)
        with h5py.File(path, "a") as file:
            add(file["a/b"], f"{random.integers(members + 1):0400}+")
        assert has_references(path.read_bytes()), kind


def test_other_formats_have_none():
    assert not has_references(b"") and not has_references(b"II*\0" + bytes(5000))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_cut_or_garbled_bytes_give_an_answer_or_our_own_error(tmp_path, random, layout, monkeypatch):
    monkeypatch.setattr(hdf5_references, "_MOST_READS", 5000)
    whole = write(tmp_path / "a.h5", layout, 30)
    damaged = [whole[:end] for end in random.integers(0, len(whole), 20)]
    for start in random.integers(0, len(whole), 300):
        damaged.append(whole[:start] + random.bytes(4) + whole[start + 4 :])
    refused = 0
    for data in damaged:
        try:
            has_references(data)
        except UnreadableStructure:
            refused += 1
    assert refused


def test_a_header_that_continues_in_itself_ends_the_search(tmp_path, monkeypatch):
    monkeypatch.setattr(hdf5_references, "_MOST_READS", 5000)
    data = bytearray(write(tmp_path / "a.h5", "oldest", 0))
    first_message = int.from_bytes(data[64:72], "little") + 16  # of the root's header
    data[first_message : first_message + 24] = struct.pack("<HHIQQ", 0x10, 16, 0, first_message, 24)
    with pytest.raises(UnreadableStructure):
        has_references(bytes(data))
