"""Time and peak memory of one leave-one-subject-out fold, as trials and subjects grow tenfold."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from benchmarks.data import covariances
from benchmarks.markdown import duration, print_header, print_row
from benchmarks.release import peak_memory
from neurospd.alignment import recenter
from neurospd.classifiers import MinimumDistanceToMean
from neurospd.congruence import SPDDCNetClassifier

# The usual size is that of one session of BCI Competition IV 2a.
SUBJECTS, TRIALS, SIZE = 9, 288, 22
GROWTH = ((1, 1), (1, 10), (10, 1), (10, 10))
STEPS = 100


def print_table() -> None:
    network = f"SPD-DCNet, {STEPS} steps"
    print_header("Subjects × trials", "Data", "Input", "Recentring", "MDM", network, "Peak memory")
    for more_subjects, more_trials in GROWTH:
        # A fresh process for each row, since a process's peak memory never falls.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            row = pool.submit(measure_fold, SUBJECTS * more_subjects, TRIALS * more_trials)
            print_row(*row.result())


def measure_fold(n_subjects: int, n_trials: int) -> list[str]:
    """Recentre all subjects, then fit each model without the first and predict that one."""
    threadpool_limits(1)
    torch.set_num_threads(1)
    data = covariances(SIZE, n_subjects * n_trials)
    groups = np.repeat(np.arange(n_subjects), n_trials)
    train, test = slice(n_trials, None), slice(n_trials)
    network = SPDDCNetClassifier(steps=STEPS, device="cpu")
    # Imports and compilation happen here, outside the timing.
    recenter(data.matrices[:64])
    SPDDCNetClassifier(steps=1, device="cpu").fit(data.matrices[:64], data.labels[:64])

    clock = [time.process_time()]
    centred = np.asarray(recenter(data.matrices, groups))
    clock.append(time.process_time())
    MinimumDistanceToMean().fit(centred[train], data.labels[train]).predict(centred[test])
    clock.append(time.process_time())
    network.fit(centred[train], data.labels[train], groups=groups[train]).predict(centred[test])
    clock.append(time.process_time())
    return [
        f"{n_subjects} × {n_trials:,}",
        data.name,
        f"{data.matrices.nbytes / 1e6:,.0f} MB",
        *map(duration, np.diff(clock)),
        f"{peak / 1e6:,.0f} MB" if (peak := peak_memory()) else "measured on Linux only",
    ]
