"""What a method is given in one fold, and what it returns."""

from dataclasses import dataclass

import numpy as np

from neurospd.fmca.rows import Rows

# For each task, the classes predicted for the held-out trials at each checkpoint.
Predictions = dict[str, list[np.ndarray]]


@dataclass(frozen=True)
class Problem:
    """One fold. It holds no label and no EMG of a held-out trial, so no method can use them.

    Attributes
    ----------
    eeg, emg, targets
        The training trials, and their class numbers in each task.
    held_out
        The EEG of the validation and test trials.
    subjects
        The subjects of the training and of the held-out trials.
    """

    eeg: Rows
    emg: Rows
    targets: dict[str, np.ndarray]
    held_out: Rows
    subjects: tuple[np.ndarray, np.ndarray]
    rate: float
    checkpoints: int
    seed: int
