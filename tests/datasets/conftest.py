import socket

import mne
import numpy as np
import pytest

from neurospd.datasets import Intake, load_manifest
from neurospd.preprocessing import extract_trials


@pytest.fixture
def offline(monkeypatch):
    """Make every connection fail as it does without a network; return the hosts asked for."""
    hosts = []

    def refuse(host, *args, **kwargs):
        hosts.append(host)
        raise socket.gaierror(socket.EAI_AGAIN, "Temporary failure in name resolution")

    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    monkeypatch.setattr(socket.socket, "connect", lambda self, address: refuse(address))
    return hosts


@pytest.fixture
def write_epochs(tmp_path):
    """Write an archive of fresh random epochs in volts, and return its arrays."""
    rng = np.random.default_rng(0)

    def write(name, **changes):
        arrays = {
            "data": 1e-5 * rng.standard_normal((6, 3, 100)),
            "labels": ["left", "right"] * 3,
            "channels": ["C3", "Cz", "C4"],
            "rate": 100,
        } | changes
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        np.savez(tmp_path / name, **{k: v for k, v in arrays.items() if v is not None})
        return arrays

    return write


@pytest.fixture
def write_manifest(tmp_path):
    def write(*rows, header="path,subject"):
        path = tmp_path / "recordings.csv"
        path.write_text("\n".join([header, *rows]) + "\n", encoding="utf-8")
        return path

    return write


@pytest.fixture
def make_raw():
    """Make 40 s of fresh noise at 100 Hz, with markers given as (onset, text[, duration])."""
    rng = np.random.default_rng(1)

    def make(*markers, names=("C3", "Cz", "C4"), types="eeg", seconds=40, first_samp=0):
        volts = 1e-5 * rng.standard_normal((len(names), 100 * seconds))
        raw = mne.io.RawArray(volts, mne.create_info(list(names), 100, types), first_samp)
        onsets, texts = [m[0] for m in markers], [m[1] for m in markers]
        durations = [m[2] if len(m) > 2 else 0 for m in markers]
        return raw.set_annotations(mne.Annotations(onsets, durations, texts))

    with mne.use_log_level("error"):
        yield make


@pytest.fixture
def write_edf(tmp_path):
    """Write EDF+ or BDF+ by hand: records of 1 s at 100 Hz that begin at ``starts``.

    ``markers`` maps a record's number to its annotations, each an onset and bytes.
    """

    def write(name, microvolts, starts, markers, names=("C3", "Cz", "C4"), units=None):
        def fields(values, width):
            return b"".join(str(value).ljust(width).encode("latin-1") for value in values)

        kind, width, n = name[-3:].upper(), 3 if name.endswith("bdf") else 2, len(names) + 1
        head = b"\xffBIOSEMI" if kind == "BDF" else fields(["0"], 8)
        head += fields(["X X X X", "Startdate X X X X"], 80)
        head += fields(["01.01.20", "00.00.00", 256 * (n + 1)], 8) + fields([f"{kind}+D"], 44)
        head += fields([len(starts), 1], 8) + fields([n], 4)
        head += fields([*names, f"{kind} Annotations"], 16) + fields([""] * n, 80)
        head += fields([*(units or ["uV"] * len(names)), ""], 8)
        head += b"".join(fields([limit] * n, 8) for limit in (-32768, 32767) * 2)
        head += fields([""] * n, 80) + fields([100] * len(names) + [60], 8) + fields([""] * n, 32)
        digital = np.rint(microvolts).astype("<i4")[..., None].view(np.uint8)[..., :width]
        for number, start in enumerate(starts):
            text = b"+%g\x14\x14\0" % start
            text += b"".join(b"+%s\x14%s\x14\0" % pair for pair in markers.get(number, ()))
            head += digital[:, 100 * number : 100 * number + 100].tobytes()
            head += text.ljust(60 * width, b"\0")
        (tmp_path / name).write_bytes(head)

    return write


@pytest.fixture
def write_bids(tmp_path, make_raw):
    """Write one run of a BIDS folder. The tables are rows whose cells are set apart by spaces."""

    def write(events, channels=None, raw=None, name="sub-01_task-a"):
        folder = tmp_path / name.partition("_")[0] / "eeg"
        folder.mkdir(parents=True, exist_ok=True)
        (make_raw() if raw is None else raw).save(folder / f"{name}_eeg.fif", overwrite=True)
        for suffix, rows in (("events", events), ("channels", channels)):
            if rows:
                text = "\n".join(rows).replace(" ", "\t") + "\n"
                (folder / f"{name}_{suffix}.tsv").write_text(text, encoding="utf-8")
        return tmp_path

    return write


@pytest.fixture
def cut(write_manifest):
    """Return the trials of a file or folder, from 0 to 2 s unless told, and their record."""

    def run(path, events="", reading=None, **settings):
        if isinstance(path, str):
            path = write_manifest(f"{path},01,{events}", header="path,subject,events")
        intake = Intake()
        source = load_manifest(path, **reading or {})
        return extract_trials(source, **{"window": (0, 2)} | settings, intake=intake), intake

    return run
