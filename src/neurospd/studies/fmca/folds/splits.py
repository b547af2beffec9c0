"""The inter-subject and cross-subject folds, under the published and the strict protocol."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from neurospd.core.errors import InputError
from neurospd.core.hashing import derive_seed
from neurospd.core.settings import Protocol
from neurospd.studies.fmca.methods import CROSS_SUBJECT, movements

FEWEST_PARTS = 3  # one each to train, validate and test


@dataclass(frozen=True)
class Split:
    """Trial numbers. The published protocol has no validation trials."""

    train: np.ndarray
    validation: np.ndarray
    test: np.ndarray


def make_splits(
    trials: pd.DataFrame, setting: str, protocol: Protocol, folds: int, seed: int
) -> list[Split]:
    """Deal subjects, recordings or single trials to parts, and test on each part in turn.

    Under ``strict`` the next part validates. There are fewer than ``folds`` parts if there is too
    little to deal.
    """
    random = np.random.default_rng(derive_seed(seed, "fmca folds", setting))
    if setting == CROSS_SUBJECT:
        codes, subjects = pd.factorize(trials["subject"])
        turns = random.permutation(len(subjects))[codes]
    elif protocol == "strict":
        turns = _recording_turns(trials, folds, random)
    else:
        turns = random.permutation(len(trials))
    count = min(folds, turns.max() + 1)
    if count < FEWEST_PARTS:
        raise InputError(f"The data are too few for {setting} folds. Add recordings.")
    parts = turns % count
    splits = []
    for part in range(count):
        test = parts == part
        validation = (parts == (part + 1) % count) & (protocol == "strict")
        splits.append(Split(*map(np.flatnonzero, (~test & ~validation, validation, test))))
    return splits


def has_few_recordings(trials: pd.DataFrame) -> bool:
    """Tell whether some subject's recordings must be cut into blocks to be split."""
    return bool((trials.groupby("subject")["recording"].nunique() < FEWEST_PARTS).any())


def _recording_turns(trials: pd.DataFrame, folds: int, random: np.random.Generator) -> np.ndarray:
    """Number the recordings so that those of a subject and movement fall into different parts.

    A subject with too few recordings to appear in every role is cut into consecutive blocks.
    """
    turns, dealt = np.empty(len(trials), dtype=int), 0
    first_movement = movements(trials).to_numpy()
    for rows in trials.groupby("subject", sort=False).indices.values():
        recordings = trials["recording"].to_numpy()[rows]
        units = [rows[recordings == number] for number in random.permutation(np.unique(recordings))]
        units.sort(key=lambda unit: first_movement[unit[0]])
        if len(units) < FEWEST_PARTS:
            units = np.array_split(rows, min(folds, len(rows)))
        for unit in units:
            turns[unit], dealt = dealt, dealt + 1
    return turns
