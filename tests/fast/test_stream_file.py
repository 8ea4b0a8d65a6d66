import io
import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest

from regcov import InputError, fast
from support import gaussian

VERSION_1 = Path(__file__).with_name("stream_v1.zip")


@pytest.mark.parametrize("name", ["tyler", "scm", "cg"])
@pytest.mark.parametrize("cells", [(), (2, 3)])
@pytest.mark.parametrize("saved_after", [0, 2])
def test_a_loaded_stream_goes_on_with_the_same_bits(name, cells, saved_after, tmp_path):
    batches = gaussian(np.random.default_rng(0), (4, *cells, 6, 3), "complex")
    stream = fast.Stream(name, np.eye(3), 1 / 3, p=0.7, tol=1e-3)
    for batch in batches[:saved_after]:
        stream.update(batch)
    stream.save(tmp_path / "state")
    loaded = fast.Stream.load(str(tmp_path / "state"))
    for batch in batches[saved_after:]:
        assert np.array_equal(loaded.update(batch).matrix, stream.update(batch).matrix)
    assert loaded.steps == 4


@pytest.mark.filterwarnings("error")
def test_a_version_1_file_still_loads(tmp_path):
    fast.Stream.load(VERSION_1).save(tmp_path / "again")
    for path in (VERSION_1, tmp_path / "again"):
        stream = fast.Stream.load(path)
        assert (stream.steps, stream.missed.tolist(), list(stream.dead)) == (1, [0, 1], [(1,)])
        assert stream.update([[[1.0]], [[np.nan]]]).matrix.ravel().tolist() == [3, 1]


def test_a_file_is_overwritten_only_when_asked(tmp_path):
    stream, path = fast.Stream("scm", np.eye(2), 0.5), tmp_path / "state"
    path.write_text("mine")
    for target, cause in ((path, "exists"), (tmp_path, "regular"), (path / "x", "no folder")):
        with pytest.raises(InputError, match=cause):
            stream.save(target)
    assert path.read_text() == "mine"
    stream.save(path, overwrite=True)
    assert fast.Stream.load(path).steps == 0


def test_a_failed_save_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError("no space left")

    path = tmp_path / "state"
    path.write_text("mine")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match="no space"):
        fast.Stream("scm", np.eye(2), 0.5).save(path, overwrite=True)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "mine"


def test_damage_anywhere_is_refused_or_harmless(tmp_path):
    whole, path = VERSION_1.read_bytes(), tmp_path / "state"
    wanted, refused = pickle.dumps(fast.Stream.load(VERSION_1)), 0
    for at in range(len(whole)):
        for data in (whole[:at], whole[:at] + bytes([whole[at] ^ 0x0C]) + whole[at + 1 :]):
            path.write_bytes(data)
            try:
                assert pickle.dumps(fast.Stream.load(path)) == wanted
            except InputError as error:
                refused += "is damaged" in str(error)
    assert refused > 1.5 * len(whole)


def header(**changes):
    with zipfile.ZipFile(VERSION_1) as archive:
        return {"state.json": json.dumps(json.loads(archive.read("state.json")) | changes)}


def matrix(array):
    np.save(buffer := io.BytesIO(), array)
    return {"matrix.npy": buffer.getvalue()}


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        (header(format_version=2, settings=None), "version 2.*upgrade"),
        (header(format="other"), "not a saved stream"),
        (header(steps=-1), "steps"),
        (header(dead=[]), "dead cells"),
        (header(settings={"estimator": "scm", "alpha": 0.5}), "settings"),
        (matrix(-np.ones((2, 1, 1))), "damaged.*not positive definite"),
        (matrix(np.ones((3, 1, 1))), "missed"),
        (matrix(np.ones((2, 1, 1), object)), "pickle"),
    ],
)
def test_a_newer_or_inconsistent_file_is_refused(members, cause, tmp_path):
    with zipfile.ZipFile(VERSION_1) as old, zipfile.ZipFile(tmp_path / "state", "w") as new:
        for name in old.namelist():
            new.writestr(name, members.get(name, old.read(name)))
    with pytest.raises(InputError, match=cause):
        fast.Stream.load(tmp_path / "state")
