"""The cost of refusing bad input, at one size and at ten times that size.

    python -m benchmarks.refusals

Each case runs in a process of its own, which may allocate 1 GB beyond its imports. The table gives
the CPU time of `inspect_dataset` and the growth of the process's peak memory. It needs Linux.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import psutil

from neurospd.datasets import inspect_dataset

CAP = 2**30


def _list(folder: Path, rows: str, header: str = "path,subject") -> None:
    (folder / "recordings.csv").write_text(f"{header}\n{rows}")


def missing_files(folder: Path, scale: int) -> None:
    """2,000 misspelt files, in a folder of as many."""
    for number in range(2000 * scale):
        (folder / f"subject{number}.edf").touch()
    _list(folder, "".join(f"subject{n}.bdf,s{n}\n" for n in range(2000 * scale)))


def own_classes(folder: Path, scale: int) -> None:
    """200 subjects, each with classes that no other has."""
    rng = np.random.default_rng(0)
    for n in range(200 * scale):
        data, labels = 1e-5 * rng.standard_normal((10, 2, 8)), [f"{n}-{k}" for k in range(10)]
        np.savez(folder / f"{n}.npz", data=data, labels=labels, rate=100)
    _list(folder, "".join(f"{n}.npz,s{n}\n" for n in range(200 * scale)))


def empty_runs(folder: Path, scale: int) -> None:
    """200 empty runs in a BIDS folder."""
    for n in range(200 * scale):
        (folder / f"sub-{n}" / "eeg").mkdir(parents=True)
        (folder / f"sub-{n}" / "eeg" / f"sub-{n}_task-a_eeg.edf").touch()


def long_manifest(folder: Path, scale: int) -> None:
    """A manifest of 1,000,000 rows."""
    _list(folder, "a,1\n" * 1_000_000 * scale)


def long_event_table(folder: Path, scale: int) -> None:
    """An event table of 1,000,000 rows."""
    (folder / "a.edf").touch()
    (folder / "events.csv").write_text("onset,label\n" + "1,a\n" * 1_000_000 * scale)
    _list(folder, "a.edf,1,events.csv", "path,subject,events")


def one_line(folder: Path, scale: int) -> None:
    """A table that is one line of 4 MB."""
    _list(folder, "a," * 2_000_000 * scale)


def large_header(folder: Path, scale: int) -> None:
    """A BrainVision header that claims 100,000,000 channels."""
    (folder / "a.vhdr").write_text(f"[Common Infos]\nNumberOfChannels={10**8 * scale}\n")
    _list(folder, "a.vhdr,1")


def large_archive(folder: Path, scale: int) -> None:
    """An archive that claims 40 GB."""
    header = {"descr": "<f8", "fortran_order": False, "shape": (5000 * scale, 100, 10_000)}
    with zipfile.ZipFile(folder / "a.npz", "w") as archive, archive.open("data.npy", "w") as file:
        np.lib.format.write_array_header_1_0(file, header)
    _list(folder, "a.npz,1")


CASES = (
    *(missing_files, own_classes, empty_runs, long_manifest, long_event_table),
    *(one_line, large_header, large_archive),
)


def _measure(folder: str) -> str:
    memory = psutil.Process().memory_info()
    resource.setrlimit(resource.RLIMIT_AS, (memory.vms + CAP, memory.vms + CAP))
    start = time.process_time()
    found = inspect_dataset(folder)
    found.describe()
    seconds = time.process_time() - start
    grown = max(0, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 - memory.rss)
    if not found.problems or any("of memory" in problem for problem in found.problems):
        return "not refused within the cap"
    return f"{seconds:.2f} s, {grown / 1e6:.0f} MB"


def _in_a_child(function: Callable[..., str | None], *arguments: object) -> str | None:
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply(function, arguments)


def main(names: list[str]) -> None:
    import mne.io.edf  # noqa: F401 - imports are no part of the cost
    import mne_bids  # noqa: F401

    print("| Input | As stated | Ten times as large |\n|---|---|---|")
    for case in (case for case in CASES if not names or case.__name__ in names):
        cells = [str(case.__doc__).rstrip(".")]
        for scale in (1, 10):
            with tempfile.TemporaryDirectory() as folder:
                _in_a_child(case, Path(folder), scale)
                cells.append(str(_in_a_child(_measure, folder)))
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
