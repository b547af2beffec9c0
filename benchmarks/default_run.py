"""Time ``dvc repro`` on fresh clones of the release and of HEAD, one after the other."""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

from benchmarks.markdown import print_header, print_row
from benchmarks.release import RELEASE, ROOT

# The commit of each run's code and of its params.yaml, and the least ratio that it should reach.
RUNS = {
    RELEASE: (RELEASE, RELEASE, None),
    "Now, released params": ("HEAD", RELEASE, 1.5),
    "Now": ("HEAD", "HEAD", 1.0),
}
# Tables whose methods no later mend has touched, so that equal params must give equal figures.
COMPARED, TOLERANCE = ("congruence/table1.json", "congruence/table2.json"), 1.0


def main() -> int:
    argparse.ArgumentParser(prog="python -m benchmarks.default_run", description=__doc__).parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        clones = [Path(scratch, str(number)) for number in range(len(RUNS))]
        times = [
            time_run(clone, code, params)
            for clone, (code, params, _) in zip(clones, RUNS.values(), strict=True)
        ]
        gap = greatest_gap(*clones[:2])
    print_header("Stages", *RUNS)
    for study in dict.fromkeys(study for seconds in reversed(times) for study in seconds):
        print_row(study, *(f"{seconds[study]:.0f} s" if seconds[study] else "" for seconds in times))
    totals = [seconds.total() for seconds in times]
    print_row("All", *(f"{total:.0f} s" for total in totals))
    targets = [target for _, _, target in RUNS.values()]
    print_row("Ratio", *map(verdict, [totals[0] / total for total in totals], targets))
    print(f"\nOn the released params, the congruence tables differ by at most {gap:.2f} points.")
    return 0 if gap <= TOLERANCE else 1


def time_run(clone: Path, code: str, params: str) -> Counter[str]:
    """Return the elapsed seconds of each study's stages, with no stored fold or compiled kernel."""
    subprocess.run(["git", "clone", "--quiet", ROOT, clone], check=True)
    subprocess.run(["git", "checkout", "--quiet", code], cwd=clone, check=True)
    subprocess.run(["git", "checkout", "--quiet", params, "params.yaml"], cwd=clone, check=True)
    environment = {k: v for k, v in os.environ.items() if k not in ("NEUROSPD_FOLDS", "PYTHONPATH")}
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment["NEUROSPD_KERNEL_CACHE"] = f"{clone}-kernels"
    environment["NUMBA_CACHE_DIR"] = f"{clone}-numba"
    starts = [("check", time.monotonic())]
    with subprocess.Popen(
        [sys.executable, "-m", "dvc", "repro"],
        cwd=clone,
        env=environment,
        stdout=subprocess.PIPE,
        text=True,
    ) as dvc:
        for line in dvc.stdout or ():
            if stage := re.match(r"Running stage '(([a-z]+).*)'", line):
                starts.append((stage[2], time.monotonic()))
                print(f"{starts[-1][1] - starts[0][1]:.0f} s: {stage[1]}", file=sys.stderr)
    if dvc.returncode:
        raise SystemExit(f"dvc repro failed with the code of {code}; see above.")
    seconds: Counter[str] = Counter()
    for (study, start), (_, end) in pairwise([*starts, ("", time.monotonic())]):
        seconds[study] += end - start  # type: ignore[assignment]
    return seconds


def greatest_gap(released: Path, now: Path) -> float:
    """Compare every number of the released tables with today's."""
    gaps = []
    for name in COMPARED:
        then, today = (
            dict(_numbers(json.loads((root / "metrics" / name).read_bytes())))
            for root in (released, now)
        )
        gaps += [abs(today.get(key, float("inf")) - value) for key, value in then.items()]
    return max(gaps)


def _numbers(node: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], float]]:
    if isinstance(node, dict):
        for key, value in node.items():
            yield from _numbers(value, (*path, key))
    elif isinstance(node, int | float):
        yield path, node


def verdict(ratio: float, target: float | None) -> str:
    if target is None:
        return ""
    return f"{ratio:.2f}× ({target:g}×, {'met' if ratio >= target else 'missed'})"


if __name__ == "__main__":
    sys.exit(main())
