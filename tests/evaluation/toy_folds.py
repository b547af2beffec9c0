"""Folds that leave a mark in a folder when they start, and that can be held up."""

import os
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_info

from neurospd.core.errors import TrainingError
from neurospd.evaluation.folds.runner import FoldRunner

PATIENCE = 120


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found


def fold(data, number, marks):
    Path(marks, f"{number}-{os.getpid()}-{time.time_ns()}").touch()
    wait_for(lambda: not Path(marks, f"hold{number}").exists())
    if Path(marks, f"die{number}").exists():
        os._exit(9)
    if np.isnan(data).any():
        raise TrainingError("The loss is nan at step 7.")
    return {
        "value": float((data @ data).sum() * number + np.random.rand()),  # noqa: NPY002
        "threads": max(pool["num_threads"] for pool in threadpool_info()),
    }


def folds(marks, data=None):
    data = np.random.default_rng(0).normal(size=(200, 200)) if data is None else data
    return {f"s{n}": {"data": data, "number": n, "marks": str(marks)} for n in range(6)}


def started(marks, number="[0-9]"):
    """Return (fold, process) for each time that a fold began."""
    names = (path.name.split("-") for path in Path(marks).glob(f"{number}-*"))
    return sorted((int(fold), int(process)) for fold, process, _ in names)


@dataclass
class Constant:
    def predict(self):
        return 0


def predict(model):
    return {"value": model.predict()}


def write(folder):
    (folder.path / "trials.bin").write_bytes(b"trials")
    return {}


def write_model(folder, offset):
    """Write a user's estimator, which imports the file beside it only when it runs."""
    folder.mkdir(exist_ok=True)
    (folder / "my_helper.py").write_text(f"OFFSET = {offset}\n")
    (folder / "my_model.py").write_text(
        "from dataclasses import dataclass\n"
        "@dataclass\n"
        "class Model:\n"
        "    def predict(self):\n"
        "        import my_helper\n"
        "        return my_helper.OFFSET\n"
    )
    return folder / "my_model.py"


def main():
    marks, store, workers = sys.argv[1:]
    FoldRunner(int(workers), store=Path(store)).run(fold, folds(marks))
