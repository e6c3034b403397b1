import pytest

from cloudsieve.algorithms.errors import Cancelled, OutputError
from cloudsieve.algorithms.rasters.staging import Staging


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def write_both(folder, then=None):
    with Staging() as staging:
        for name in ("a.tif", "b.tif"):
            staging.reserve(str(folder / name), (".tif",))
            with staging.writing(str(folder / name)) as path:
                path.write_text("new")
                path.with_suffix(".qml").write_text("style")
                if then and name == "b.tif":
                    raise then


def test_outputs_replace_the_old_ones_and_their_stale_sidecars(tmp_path):
    for name in ("a.tif", "a.tif.ovr", "a.tif.aux.xml"):
        (tmp_path / name).write_text("old")
    write_both(tmp_path)
    assert contents(tmp_path) == {"a.tif": "new", "a.qml": "style", "b.tif": "new", "b.qml": "style"}


@pytest.mark.parametrize(("fault", "seen"), [(Cancelled(), Cancelled), (OSError(28, "No space left"), OutputError)])
def test_failure_leaves_the_folder_as_it_was(tmp_path, fault, seen):
    (tmp_path / "a.tif").write_text("old")
    with pytest.raises(seen):
        write_both(tmp_path, fault)
    assert contents(tmp_path) == {"a.tif": "old"}


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("input.tif", "is an input"),
        ("link.tif", "is an input"),
        ("mask.png", "end its name in .tif"),
        ("first.tif", "two outputs"),
        ("input.tif/mask.tif", "cannot be written"),
    ],
)
def test_bad_target_is_refused_before_any_work(tmp_path, name, problem):
    (tmp_path / "input.tif").write_text("scene")
    (tmp_path / "link.tif").symlink_to("input.tif")
    with pytest.raises(OutputError, match=problem), Staging([str(tmp_path / "input.tif")]) as staging:
        staging.reserve(str(tmp_path / "first.tif"), (".tif",))
        staging.reserve(str(tmp_path / name), (".tif",))
    assert contents(tmp_path) == {"input.tif": "scene", "link.tif": "scene"}
