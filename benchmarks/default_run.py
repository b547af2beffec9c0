"""Time ``dvc repro`` on fresh clones of the release and of HEAD. Needs a POSIX system."""

import argparse
import json
import os
import re
import select
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path

from benchmarks.markdown import print_header, print_row
from benchmarks.release import RELEASE, ROOT
from neurospd.pipeline.comparison import leaves
from neurospd.pipeline.repository import git

# The commit of each run's code and of its params.yaml, and the least ratio that it should reach.
RUNS = {
    RELEASE: (RELEASE, RELEASE, None),
    "Now, released params": ("HEAD", RELEASE, 1.5),
    "Now": ("HEAD", "HEAD", 1.0),
}
# Tables whose methods no later mend has touched, so that equal params must give equal figures.
COMPARED, TOLERANCE = ("congruence/table1.json", "congruence/table2.json"), 1.0
_TURN_SECONDS = 5


class Repro:
    """A ``dvc repro`` that stands still between its turns.

    The runs take turns on the whole machine, so a drift in its speed touches all of them alike.
    """

    def __init__(self, clone: Path, command: list[str], environment: dict[str, str]) -> None:
        self.seconds: Counter[str] = Counter()  # by the first word of the stages' names
        self.clone, self.study, self.unread = clone, "check", b""
        self.process = subprocess.Popen(
            command, cwd=clone, env=environment, stdout=subprocess.PIPE, start_new_session=True
        )
        self.send(signal.SIGSTOP)

    def take_turn(self, seconds: float) -> bool:
        """Run for so long, and tell whether there is more to do."""
        assert self.process.stdout
        output, last = self.process.stdout.fileno(), time.monotonic()
        end = last + seconds
        self.send(signal.SIGCONT)
        while last < end and self.process.poll() is None:
            ready = select.select([output], [], [], 0.1)[0]
            before, last = last, time.monotonic()
            self.seconds[self.study] += last - before  # type: ignore[assignment]
            if ready:
                self._follow(os.read(output, 2**16))
        if self.process.poll():
            raise SystemExit(f"dvc repro failed in {self.clone}; see above.")
        self.send(signal.SIGSTOP if self.process.returncode is None else signal.SIGKILL)
        return self.process.returncode is None

    def _follow(self, output: bytes) -> None:
        lines, _, self.unread = (self.unread + output).rpartition(b"\n")
        for stage, study in re.findall(r"Running stage '(([a-z]+).*)'", lines.decode()):
            self.study = study
            print(f"{self.clone.name}, {self.seconds.total():.0f} s: {stage}", file=sys.stderr)

    def send(self, number: signal.Signals) -> None:
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, number)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.default_run", description=__doc__)
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="leave the clones there")
    kept = parser.parse_args().keep
    with ExitStack() as stack:
        folder = (kept or Path(stack.enter_context(tempfile.TemporaryDirectory()))).absolute()
        runs = []
        for name, (code, params, _) in RUNS.items():
            runs.append(start(folder / re.sub(r"\W+", "-", name).lower(), code, params))
            stack.callback(runs[-1].send, signal.SIGKILL)
        unfinished = runs
        while unfinished := [run for run in unfinished if run.take_turn(_TURN_SECONDS)]:
            pass
        gap = greatest_gap(runs[0].clone, runs[1].clone)
    print_times([run.seconds for run in runs])
    print(f"\nOn the released params, the congruence tables differ by at most {gap:.2f} points.")
    return 0 if gap <= TOLERANCE else 1


def start(clone: Path, code: str, params: str) -> Repro:
    """Start a run that has no stored fold and no compiled kernel."""
    git(ROOT, "clone", "--quiet", ".", str(clone))
    git(clone, "checkout", "--quiet", code)
    git(clone, "checkout", "--quiet", params, "params.yaml")
    environment = {k: v for k, v in os.environ.items() if k not in ("NEUROSPD_FOLDS", "PYTHONPATH")}
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment["NEUROSPD_KERNEL_CACHE"] = f"{clone}-kernels"
    environment["NUMBA_CACHE_DIR"] = f"{clone}-numba"
    # Or DVC would skip those figures whose inputs happen to come out as they were committed.
    return Repro(clone, [sys.executable, "-m", "dvc", "repro", "--force"], environment)


def print_times(times: list[Counter[str]]) -> None:
    print_header("Stages", *RUNS)
    for study in dict.fromkeys(study for seconds in reversed(times) for study in seconds):
        print_row(study, *(f"{each[study]:.0f} s" if each[study] else "" for each in times))
    totals = [seconds.total() for seconds in times]
    print_row("All", *(f"{total:.0f} s" for total in totals))
    targets = [target for _, _, target in RUNS.values()]
    print_row("Ratio", *map(verdict, [totals[0] / total for total in totals], targets))


def greatest_gap(released: Path, now: Path) -> float:
    """Compare every number of the released tables with today's."""
    gaps = []
    for name in COMPARED:
        then, today = (_numbers(root / "metrics" / name) for root in (released, now))
        gaps += [abs(today.get(key, float("inf")) - value) for key, value in then.items()]
    return max(gaps)


def _numbers(file: Path) -> dict[str, float]:
    cells = leaves(json.loads(file.read_bytes()))
    return {key: value for key, value in cells if isinstance(value, int | float)}


def verdict(ratio: float, target: float | None) -> str:
    if target is None:
        return ""
    return f"{ratio:.2f}× ({target:g}×, {'met' if ratio >= target else 'missed'})"


if __name__ == "__main__":
    sys.exit(main())
