"""Time equal work under the released code and under today's. Fails if their results disagree."""

import argparse
import importlib
import io
import json
import os
import pkgutil
import re
import subprocess
import sys
import tarfile
import tempfile
import time
from collections import Counter
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from benchmarks import workloads
from benchmarks.markdown import duration, print_header, print_row
from benchmarks.sampling import sampled
from benchmarks.workloads import Tree, Workload

RELEASE = "3aaeaef"
ROOT = Path(__file__).resolve().parents[1]
_PLACES_SHOWN = 16
_ONE_THREAD = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NEUROSPD_WORKERS")


@dataclass(frozen=True)
class Run:
    """CPU seconds of the timed function, the peak bytes of its process, and what it returned.

    ``places`` divides the seconds, if a profile was asked for.
    """

    seconds: float
    peak: int | None
    outputs: dict[str, np.ndarray]
    places: Counter[str] = field(default_factory=Counter)


def main() -> int:
    available = discover()
    parser = argparse.ArgumentParser(prog="python -m benchmarks.release", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(available)} (default: all)")
    parser.add_argument("--released", type=Path, help=f"a checkout of {RELEASE} (default: git's)")
    parser.add_argument("--repeats", type=int, default=1, help="runs a side; the fastest counts")
    parser.add_argument("--profile", action="store_true", help="divide today's time instead")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(available):
        parser.error(f"unknown workload {min(unknown)!r}; choose from {', '.join(available)}")
    if arguments.repeats < 1:
        parser.error("--repeats must be at least 1")
    if arguments.released and not (arguments.released / "src" / "neurospd").is_dir():
        parser.error(f"--released is {arguments.released}, which holds no src/neurospd")

    if arguments.profile:
        for name in arguments.names or available:
            print_profile(available[name], run(name, Tree(ROOT, released=False), profile=True))
        return 0

    agreed = True
    with tempfile.TemporaryDirectory() as folder:
        released = arguments.released or unpack_release(Path(folder))
        trees = Tree(released.resolve(), released=True), Tree(ROOT, released=False)
        print_header("Work", RELEASE, "Now", "Ratio", "Target", "Difference", "Peak memory")
        for name in arguments.names or available:
            pairs = [[run(name, tree) for tree in trees] for _ in range(arguments.repeats)]
            then, now = (min(runs, key=lambda r: r.seconds) for runs in zip(*pairs, strict=True))
            print_row(*describe(available[name], then, now))
            agreed &= difference(then, now) <= available[name].tolerance
    return 0 if agreed else 1


def discover() -> dict[str, Workload]:
    """Return the workloads of every module in benchmarks/workloads, by name."""
    found: dict[str, Workload] = {}
    for module in pkgutil.iter_modules(workloads.__path__, f"{workloads.__name__}."):
        for workload in importlib.import_module(module.name).WORKLOADS:
            if found.setdefault(workload.name, workload) is not workload:
                raise SystemExit(f"Two workloads are named {workload.name!r}. Rename one.")
    return found


def unpack_release(folder: Path) -> Path:
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        raise SystemExit(
            f"git cannot give {RELEASE}: {archive.stderr.decode().strip()}\n"
            "Fetch the whole history, or name a checkout of that commit with --released."
        )
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


def run(name: str, tree: Tree, profile: bool = False) -> Run:
    """Run a workload in a process of its own, with one thread and no stored folds."""
    with tempfile.TemporaryDirectory() as folder:
        scratch, result = Path(folder, "scratch"), Path(folder, "result.npz")
        scratch.mkdir()
        environment = os.environ | dict.fromkeys(_ONE_THREAD, "1")
        environment["PYTHONPATH"] = os.pathsep.join([str(tree.root / "src"), str(ROOT)])
        environment["NEUROSPD_FOLDS"] = str(Path(folder, "folds"))
        order = json.dumps([name, str(tree.root), tree.released, str(result), profile])
        code = f"from benchmarks.release import run_here; run_here({order!r})"
        command = [sys.executable, "-c", code]
        # The table alone goes to the standard output.
        if subprocess.run(command, cwd=scratch, env=environment, stdout=2).returncode:
            raise SystemExit(f"The workload {name!r} failed under {tree.root}; see above.")
        with np.load(result) as stored:
            outputs = dict(stored)
    places = Counter(json.loads(outputs.pop("_places").item()))
    return Run(float(outputs.pop("_seconds")), int(outputs.pop("_peak")) or None, outputs, places)


def run_here(order: str) -> None:
    """Be the process that `run` starts."""
    name, root, released, result, profile = json.loads(order)
    work = discover()[name].prepare(Tree(Path(root), released))
    start = _cpu_seconds()
    with sampled() if profile else nullcontext({}) as places:
        outputs = work()
    seconds = _cpu_seconds() - start
    imported = importlib.import_module("neurospd").__file__
    if not Path(imported or "").is_relative_to(root):
        raise SystemExit(f"The workload ran the code in {imported}, not that in {root}.")
    arrays = {
        key: np.asarray(value.detach() if hasattr(value, "detach") else value, np.float64)
        for key, value in outputs.items()
    }
    np.savez(
        result, _seconds=seconds, _peak=peak_memory() or 0, _places=json.dumps(places), **arrays
    )


def _cpu_seconds() -> float:
    """Count this process, and those of its children that have ended."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def peak_memory() -> int | None:
    """Read this process's high-water mark in bytes, on Linux. getrusage's includes the parent's."""
    status = Path("/proc/self/status")
    found = re.search(r"VmHWM:\s*(\d+) kB", status.read_text()) if status.exists() else None
    return int(found[1]) * 1024 if found else None


def difference(then: Run, now: Run) -> float:
    """Return the greatest relative difference. With nothing to compare it is infinite."""
    shapes = [{key: array.shape for key, array in run.outputs.items()} for run in (then, now)]
    if shapes[0] != shapes[1] or not then.outputs:
        return np.inf
    gaps = [
        abs(now.outputs[key] - old).max() / (abs(old).max() or 1)
        for key, old in then.outputs.items()
    ]
    return float(np.max(gaps))


def describe(workload: Workload, then: Run, now: Run) -> list[str]:
    ratio, gap = then.seconds / now.seconds, difference(then, now)
    if not gap <= workload.tolerance:
        verdict = "outputs differ"
    elif workload.target is None:
        verdict = ""
    else:
        verdict = f"{workload.target:g}×, {'met' if ratio >= workload.target else 'missed'}"
    memory = " → ".join(f"{run.peak / 1e6:,.0f} MB" if run.peak else "?" for run in (then, now))
    times = duration(then.seconds), duration(now.seconds)
    return [workload.work, *times, f"{ratio:.1f}×", verdict, f"{gap:.0e}", memory]


def print_profile(workload: Workload, run: Run) -> None:
    print_header(workload.work, "Time", "Share")
    for place, seconds in run.places.most_common(_PLACES_SHOWN):
        print_row(place, duration(seconds), f"{100 * seconds / run.seconds:.0f} %")
    print_row("All", duration(run.seconds), "100 %")


if __name__ == "__main__":
    sys.exit(main())
