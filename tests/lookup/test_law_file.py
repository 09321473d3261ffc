import errno
import json
import math
import pickle
import random
import shutil
import signal
import subprocess
import sys
import tracemalloc
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

import railmpc
from lookup.file import encode, save_laws
from lookup.law import data_of
from lookup.storage import chunks, writing
from railmpc.source import leg_of
from tests.helpers import ideal_train, line


@pytest.fixture
def copy(hill_file, tmp_path):
    return shutil.copy(hill_file, tmp_path / "law.h5")


def test_a_law_outlives_its_file_and_saves_to_the_same_bytes(copy):
    content, compiled = copy.read_bytes(), railmpc.load(copy)
    copy.unlink()
    assert compiled.legs[0].force(0, 0, 300) > 0
    assert pickle.loads(pickle.dumps(compiled.legs[0])).force(0, 0, 300) == compiled.legs[0].force(0, 0, 300)
    assert encode(compiled) == content


def test_evaluating_a_law_imports_no_heavy_library(hill_file):
    script = f"""
import sys, railmpc
law = railmpc.load({str(hill_file)!r}).legs[0]
law.force([0, 9], 3, 290), law.energy_to_go(9, 3, 290), law.regions(1), law.controller().step(9, 3, 290)
print(*{{"numba", "scipy", "clarabel", "cdd", "matplotlib", "h5py"}} & set(sys.modules))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["h5py"]


@pytest.mark.parametrize("chunk", [257, writing.CHUNK])
def test_hdf5_itself_and_load_read_what_was_saved(valley_laws, tmp_path, monkeypatch, chunk):
    monkeypatch.setattr(writing, "CHUNK", chunk)
    railmpc.CompiledRoute(tuple(valley_laws[:2])).save(path := tmp_path / "law.h5")
    with h5py.File(path) as file:
        rows = {name: file[name][()] for name in file}
    header = json.loads(rows["header"].tobytes())
    assert header["units"]["track"]["limit"] == "m/s"
    for leg, law, loaded in zip(header["legs"], valley_laws[:2], railmpc.load(path).legs, strict=True):
        for group, units in header["units"].items():
            for name in units:
                saved, read = (vars(getattr(data_of(it), group, data_of(it).tables))[name] for it in (law, loaded))
                where = leg[group][name]
                plain = rows[where["dataset"]][where["offset"] :][: math.prod(where["shape"])]
                np.testing.assert_array_equal(plain.reshape(where["shape"]), saved, strict=True)
                np.testing.assert_array_equal(read, saved, strict=True)


def test_only_a_leg_that_is_used_is_unpacked(valley_laws, tmp_path, monkeypatch):
    railmpc.CompiledRoute(tuple(valley_laws[:1]) * 30).save(path := tmp_path / "law.h5")
    unpacked, unpack = [], chunks.unpack
    monkeypatch.setattr(chunks, "unpack", lambda *given: unpacked.append(len(given[0])) or unpack(*given))
    legs = railmpc.load(path).legs
    size = path.stat().st_size
    path.write_bytes(b"something else")
    assert type(legs) is tuple and {law.origin for law in legs} == {valley_laws[0].origin}
    assert legs[17].force(9, 3, 150) == valley_laws[0].force(9, 3, 150)
    assert 0 < sum(unpacked) < size / 8


@pytest.mark.parametrize("packed", [b"not deflated", chunks.pack([np.zeros(3, "f4")])])
def test_a_forged_chunk_under_a_true_checksum_is_refused_on_use(hill_law, tmp_path, monkeypatch, packed):
    pack = chunks.pack
    monkeypatch.setattr(chunks, "pack", lambda pieces: packed if pieces[0].dtype == "f4" else pack(pieces))
    railmpc.CompiledRoute((hill_law,)).save(tmp_path / "law.h5")
    (law,) = railmpc.load(tmp_path / "law.h5").legs
    with pytest.raises(railmpc.LawFileError, match="damaged"):
        law.force(0, 0, 300)


def test_an_edited_array_is_refused(copy):
    with h5py.File(copy, "r+") as file:
        file["float32"][0] += 1
    with pytest.raises(railmpc.LawFileError, match="checksum"):
        railmpc.load(copy)


def test_a_newer_version_is_refused(copy):
    with h5py.File(copy, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(railmpc.LawFileError, match="version 99 is newer"):
        railmpc.load(copy)


def test_foreign_and_missing_files_are_refused(tmp_path):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["x"] = np.arange(3)
    (tmp_path / "text.h5").write_text("position,speed")
    for name, words in (
        ("other.h5", "not a railmpc law"),
        ("text.h5", "not HDF5"),
        ("none.h5", "No such file"),
    ):
        with pytest.raises(railmpc.LawFileError, match=f"{name}.*{words}"):
            railmpc.load(tmp_path / name)


@pytest.fixture(scope="module", params=["distance", "time"])
def small(request):
    """The bytes of a small law file."""
    route, options = line(300, (0, 10, 0)), {"method": request.param, "step": 20}
    return encode(railmpc.compile_route(route, ideal_train(), trip_times=[80], **options))


def refused(path, original):
    """Whether a file is refused. One that is not must hold the original laws."""
    try:
        compiled = railmpc.load(path)
    except railmpc.LawFileError as error:
        message = str(error)
    else:
        assert encode(compiled) == original
        return False
    assert message.startswith(f"{path}: ")
    assert "\n" not in message
    return True


def damage(content, chance):
    mutant, at, size = bytearray(content), chance.randrange(len(content)), chance.choice([1, 8, 512, 4096])
    match chance.randrange(6):
        case 0:
            del mutant[at:]
        case 1:
            mutant[at : at + size] = bytes(size)
        case 2:
            mutant[at : at + size] = chance.randbytes(size)
        case 3:
            del mutant[at : at + size]
        case _:
            mutant[at] ^= 1 << chance.randrange(8)
    return mutant


def test_damaged_bytes_never_change_a_law(small, tmp_path):
    chance, path, refusals = random.Random(1), tmp_path / "law.h5", 0
    for _ in range(150):
        path.write_bytes(damage(small, chance))
        refusals += refused(path, small)
    assert refusals > 100


def edit(file, chance):
    names = []
    file.visit(names.append)
    if chance.random() < 0.25:
        key = chance.choice(list(file.attrs))
        del file.attrs[key]
        values = [0, -1, 2, 1.0, np.nan, np.inf, "text", b"", [1, 1], np.zeros((2, 0)), h5py.Empty("f"), None]
        if (value := chance.choice(values)) is not None:
            file.attrs[key] = value
        return
    name = chance.choice(names)
    old = file[name][()] if isinstance(file[name], h5py.Dataset) else np.arange(4)
    del file[name]
    values = [old, old[1:], old[::-1], old[None], old[:0], old + 1, old.astype(">f8"), old.astype("S8"), 3.0, "text"]
    values += [h5py.Empty("f"), np.dtype("f"), h5py.SoftLink(f"/{name}"), h5py.SoftLink("/nowhere"), file["/"], None]
    if (value := chance.choice(values)) is not None:
        file[name] = value


def test_edits_never_change_a_law(small, tmp_path):
    chance, path, refusals = random.Random(2), tmp_path / "law.h5", 0
    for _ in range(100):
        path.write_bytes(small)
        with h5py.File(path, "r+") as file:
            edit(file, chance)
        refusals += refused(path, small)
    assert refusals > 60


@pytest.mark.parametrize("way", ["link", "virtual", "external"])
def test_no_other_file_is_read(copy, tmp_path, way):
    other, raw = str(shutil.copy(copy, tmp_path / "other.h5")), tmp_path / "raw"
    with h5py.File(copy, "r+") as file:
        name, old = "float32", file["float32"][()]
        del file[name]
        if way == "virtual":
            layout = h5py.VirtualLayout(old.shape, old.dtype)
            layout[:] = h5py.VirtualSource(other, name, old.shape)
            file.create_virtual_dataset(name, layout)
        elif way == "external":
            raw.write_bytes(old.tobytes())
            file.create_dataset(name, old.shape, old.dtype, external=[(str(raw), 0, old.nbytes)])
        else:
            file[name] = h5py.ExternalLink(other, name)
    with pytest.raises(railmpc.LawFileError, match=r"is a link|outside the file"):
        railmpc.load(copy)


def test_no_other_file_is_read_through_a_group_of_format_1(tmp_path):
    released = Path(__file__).parents[1] / "data/format1_distance.h5"
    with h5py.File(copy := shutil.copy(released, tmp_path), "r+") as file:
        del file["track"]
        file["track"] = h5py.ExternalLink(str(released), "track")
    with pytest.raises(railmpc.LawFileError, match="is a link"):
        railmpc.load(copy)


@pytest.mark.parametrize("name", ["header", "float32"])
@pytest.mark.parametrize(("length", "chunk"), [(3 * 10**9, 4096), (10**15, 4096), (8, 10**9)])
def test_a_huge_claim_is_refused_before_memory_is_taken(copy, name, length, chunk):
    with h5py.File(copy, "r+") as file:
        del file[name]
        file.create_dataset(name, (length,), "u1", chunks=(chunk,), maxshape=(None,), compression="gzip")
    tracemalloc.start()
    try:
        with pytest.raises(railmpc.LawFileError, match=r"claim more|chunks far longer"):
            railmpc.load(copy)
        assert tracemalloc.get_traced_memory()[1] < 1e7
    finally:
        tracemalloc.stop()


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
@pytest.mark.parametrize("killed", [False, True])
def test_a_full_disk_or_a_kill_during_a_write_leaves_the_old_file(hill_file, tmp_path, killed):
    """Past the size limit a write fails, or by the signal's default action ends the process on the spot."""
    (target := tmp_path / "law.h5").write_bytes(b"the old law")
    script = f"""
import resource, signal, sys, railmpc
compiled = railmpc.load(sys.argv[1])
signal.signal(signal.SIGXFSZ, signal.{"SIG_DFL" if killed else "SIG_IGN"})
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))
try:
    compiled.save(sys.argv[2])
except OSError as error:
    print(error.errno, error.filename)
"""
    done = subprocess.run([sys.executable, "-Bc", script, hill_file, target], capture_output=True, text=True)
    assert target.read_bytes() == b"the old law"
    leftovers = [path.stat().st_size for path in tmp_path.iterdir() if path != target]
    if killed:
        assert (done.returncode, len(leftovers)) == (-signal.SIGXFSZ, 1) and 0 < leftovers[0] <= 5000
    else:
        assert (done.stdout, leftovers) == (f"{errno.EFBIG} {target}\n", [])


def test_names_survive(tmp_path):
    names = [
        "Zürich HB",
        "Čakovec",
        "東京",
        "القاهرة",
        "$x^2$",
        "a/b\\c",
        "=1+1",
        "e\u0301",
        "🚆",
        "\ud800",
        "a\0b\n",
        " ",
        "",
    ]
    stops = tuple(railmpc.Stop(name, 50.0 * index) for index, name in enumerate(names))
    route = replace(line(50, (0, 10, 0)), name=names[2], stops=stops)
    railmpc.compile_route(route, ideal_train(name=names[6]), step=25).save(tmp_path / "Čakovec $1.h5")
    laws = railmpc.load(tmp_path / "Čakovec $1.h5").legs
    assert [law.origin for law in laws] == names[:-1]
    assert [law.destination for law in laws] == names[1:]
    assert (leg_of(laws[0]).route, leg_of(laws[0]).train.name) == (route, "=1+1")


def test_laws_are_let_go_as_they_are_saved(hill_law, tmp_path):
    def peak(count):
        tracemalloc.start()
        try:
            save_laws(tmp_path / "law.h5", (pickle.loads(pickle.dumps(hill_law)) for _ in range(count)))
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(80) < 1.5 * peak(20)


@pytest.mark.parametrize(("made", "parts"), [(3, 0), (20, 1)])
def test_a_compile_that_fails_on_the_way_leaves_the_old_file(hill_law, tmp_path, made, parts):
    def laws():
        yield from [hill_law] * made
        assert len(list(tmp_path.glob(".*.part"))) == parts
        raise KeyboardInterrupt

    (path := tmp_path / "law.h5").write_bytes(b"the old law")
    with pytest.raises(KeyboardInterrupt):
        save_laws(path, laws())
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"the old law"]


def test_the_legs_of_a_file_share_one_route(valley_laws, tmp_path):
    railmpc.CompiledRoute(tuple(valley_laws)).save(tmp_path / "law.h5")
    first, second, *_ = map(leg_of, railmpc.load(tmp_path / "law.h5").legs)
    assert first.route is second.route and (first.index, second.index) == (0, 1)
