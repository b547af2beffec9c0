"""The three scenarios of Figure 11. They split epochs, so no window can cross a split."""

from dataclasses import dataclass, replace

import numpy as np

from neurospd.core.errors import InputError
from neurospd.core.hashing import derive_seed
from neurospd.evaluation.splits import hold_out, leave_one_group_out
from neurospd.studies.eegfmri.names import BY_RUN, STRATIFIED
from neurospd.studies.eegfmri.pairing import PairedEpochs
from neurospd.studies.eegfmri.settings import SplitSettings


@dataclass(frozen=True)
class Fold:
    """Three disjoint sets of epochs, as indices."""

    training: np.ndarray
    validation: np.ndarray
    test: np.ndarray

    @property
    def seen(self) -> np.ndarray:
        return np.union1d(self.training, self.validation)


def scenario_folds(
    epochs: PairedEpochs, scenario: str, settings: SplitSettings, seed: int
) -> dict[str, Fold]:
    """Return the folds by number, run or subject; none if there is but one to leave out."""
    if scenario == STRATIFIED:
        groups = _deal(epochs, settings.folds, derive_seed(seed, "eegfmri folds"))
    else:
        groups = epochs.runs if scenario == BY_RUN else epochs.subjects
    if len(set(groups)) < 2:
        return {}
    folds = {}
    for unit, (seen, test) in leave_one_group_out(groups).items():
        draw = derive_seed(seed, "eegfmri validation", scenario, unit)
        folds[unit] = Fold(
            *hold_out(seen, settings.validation_share, draw, epochs.runs[seen]), test
        )
    return folds


def shuffle_pairs(epochs: PairedEpochs, seed: int) -> PairedEpochs:
    """Permute the fMRI epochs within each run, which leaves the two views nothing to share."""
    random = np.random.default_rng(derive_seed(seed, "eegfmri shuffle"))
    order = np.arange(len(epochs.runs))
    for run in np.unique(epochs.runs):
        order[epochs.runs == run] = random.permutation(order[epochs.runs == run])
    return replace(epochs, fmri=epochs.fmri[order])


def _deal(epochs: PairedEpochs, count: int, seed: int) -> np.ndarray:
    """Give each epoch a fold from 1, so that folds are even in runs, conditions and size.

    A run has fewer epochs than there are folds, which scikit-learn's stratification refuses.
    """
    if count > len(epochs.runs):
        raise InputError(
            f"{len(epochs.runs)} epochs cannot fill {count} folds. Lower splits.folds."
        )
    random = np.random.default_rng(seed)
    folds = np.zeros(len(epochs.runs), dtype=int)
    for index in np.lexsort((random.random(len(folds)), epochs.runs)):
        peers = (epochs.conditions == epochs.conditions[index], epochs.runs == epochs.runs[index])
        loads = [
            np.bincount(folds[among], minlength=count + 1)[1:] for among in (slice(None), *peers)
        ]
        folds[index] = 1 + np.lexsort((random.random(count), *loads))[0]
    return folds
