import hashlib
import os
import pickle
import time
from dataclasses import dataclass
from pathlib import Path

import pytest

from neurospd.core import checked
from neurospd.core.checked import CheckedFile, CheckedReader
from neurospd.core.errors import InputError
from neurospd.core.hashing import fingerprint

CHANGED = r"trials\.bin is not the file that this run began with"


@dataclass(frozen=True)
class Run:
    header: Path
    rate: int


def write(folder, content=b"seed 0"):
    folder.mkdir(exist_ok=True)
    (folder / "draft").write_bytes(content)
    return (folder / "draft").replace(folder / "trials.bin")


def test_a_file_is_known_by_its_bytes_alone(tmp_path):
    first, copy = (CheckedFile.of(write(tmp_path / name)) for name in "ab")
    assert first.checksum == hashlib.sha256(b"seed 0").hexdigest()
    assert fingerprint(first) == fingerprint(copy)
    assert fingerprint(first) != fingerprint(CheckedFile.of(write(tmp_path / "b", b"seed 1")))


def test_a_worker_in_another_folder_reads_the_runs_file(tmp_path, monkeypatch):
    write(tmp_path / "workspace")
    monkeypatch.chdir(write(tmp_path / "temp", b"seed 1").parent)
    sent = CheckedFile.of("trials.bin"), CheckedReader(Run(Path("trials.bin"), 1), ["trials.bin"])
    monkeypatch.chdir(tmp_path / "workspace")
    file, reader = pickle.loads(pickle.dumps(sent))
    with file.open() as handle, reader.open() as run:
        assert handle.read() == run.header.read_bytes() == b"seed 1"


def test_a_reader_is_known_by_its_settings_and_its_files_bytes(tmp_path):
    def key(folder, content, rate):
        path = write(tmp_path / folder, content)
        return fingerprint(CheckedReader(Run(path, rate), [path]))

    assert key("a", b"0", 1) == key("b", b"0", 1)
    assert len({key("a", b"0", 1), key("a", b"1", 1), key("a", b"0", 2)}) == 3


def test_a_changed_or_missing_file_is_refused(tmp_path):
    file = CheckedFile.of(write(tmp_path))
    write(tmp_path, b"seed 1")
    with pytest.raises(InputError, match=CHANGED), file.open():
        pytest.fail("the file was handed over")
    file.path.unlink()
    with pytest.raises(InputError, match=r"trials\.bin does not exist"), file.open():
        pytest.fail("the file was handed over")


def test_a_file_replaced_after_its_check_is_never_taken_for_the_old_one(tmp_path):
    file = CheckedFile.of(write(tmp_path))
    with file.open() as handle:
        write(tmp_path, b"seed 1")
        assert handle.read() == b"seed 0"
    write(tmp_path)
    with pytest.raises(InputError, match=CHANGED), file.located():
        write(tmp_path, b"seed 1")


def test_a_large_file_is_hashed_once_until_it_is_overwritten(tmp_path, monkeypatch):
    path = write(tmp_path)
    monkeypatch.setattr(checked.time, "time", lambda: time.time_ns() / 1e9 + 10)
    file, status, digests = CheckedFile.of(path), path.stat(), []
    real = hashlib.sha256
    monkeypatch.setattr(checked.hashlib, "sha256", lambda: digests.append(1) or real())
    with file.open() as handle:
        assert handle.read() == b"seed 0"
    assert not digests

    def overwrite():
        while path.stat().st_ctime_ns == status.st_ctime_ns:
            path.write_bytes(b"seed 1")
            os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))

    with pytest.raises(InputError, match=CHANGED), file.open():
        overwrite()
