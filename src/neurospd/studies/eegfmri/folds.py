"""The folds of Tables 1 and 7 and of the audit, and how each method is fitted and scored on one.

The three scenarios of Figure 11 split epochs, so no window can cross a split.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import nn

from neurospd.core.errors import InputError
from neurospd.core.hashing import derive_seed, fingerprint
from neurospd.core.settings import Protocol
from neurospd.evaluation.curves import curve_rows
from neurospd.evaluation.scores import score_rows
from neurospd.evaluation.splits import hold_out, leave_one_group_out
from neurospd.geocca import linear
from neurospd.geocca.canonical import CanonicalPair
from neurospd.geocca.objective_settings import ObjectiveSettings
from neurospd.geocca.objectives import build_objective
from neurospd.geocca.training import PairedEncoders, Pairs, train_pair
from neurospd.geocca.transformer import SummaryTransformer
from neurospd.geometry import logm, vectorize
from neurospd.nn import SPDNet, TSMNet
from neurospd.nn.training import resolve_device, seeded
from neurospd.studies.eegfmri import methods as names
from neurospd.studies.eegfmri.data.pairing import PairedEpochs
from neurospd.studies.eegfmri.data.windows import Windows
from neurospd.studies.eegfmri.methods import BY_RUN, STRATIFIED, Method
from neurospd.studies.eegfmri.settings import (
    LinearSettings,
    NetworkSettings,
    SplitSettings,
    WindowSettings,
)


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


# Each method with the settings of its objective; an untrained control has none.
Methods = Mapping[Method, LinearSettings | ObjectiveSettings | None]

_LATEST_WINDOWS: dict[str, Windows] = {}


@dataclass(frozen=True)
class Experiment:
    """All that the rows share."""

    epochs: PairedEpochs
    protocol: Protocol
    splits: SplitSettings
    windows: WindowSettings
    networks: NetworkSettings
    seed: int

    def jobs(self, methods: Methods) -> dict[str, dict[str, Any]]:
        """Return the arguments of `score_fold` for each fold, given the methods' settings."""
        tables = [(self.protocol, scenario) for scenario in names.SCENARIOS]
        audited = {
            each: settings for each, settings in methods.items() if each.name in names.AUDITED
        }
        jobs: dict[str, dict[str, Any]] = {}
        for variant, scenario in dict.fromkeys([*tables, *names.AUDITS]):
            control = variant == names.SHUFFLED
            for unit, fold in scenario_folds(self.epochs, scenario, self.splits, self.seed).items():
                jobs[f"{scenario} {unit}, {variant}"] = {
                    "epochs": self.epochs,
                    "fold": fold,
                    "protocol": self.protocol if control else variant,
                    "methods": methods if (variant, scenario) in tables else audited,
                    "windows": self.windows,
                    "networks": self.networks,
                    "seed": derive_seed(self.seed, "eegfmri networks", scenario, unit),
                    "label": (variant, scenario, unit),
                    "portray": not jobs,
                    "keep_curves": (variant, scenario) == tables[0],
                }
        return jobs


def score_fold(
    epochs: PairedEpochs,
    fold: Fold,
    protocol: Protocol,
    methods: Methods,
    windows: WindowSettings,
    networks: NetworkSettings,
    seed: int,
    label: tuple[str, str, str],
    portray: bool,
    keep_curves: bool,
) -> dict[str, Any]:
    """Return each method's ``scores`` and, if asked, its ``curves`` and Figure 4's ``portrait``.

    The published protocol measures each run's scale, mean and batch statistics on all its epochs.
    The strict one uses no test epoch for anything.
    """
    variant, scenario, unit = label
    if variant == names.SHUFFLED:
        # Anew for each fold, or a chance correlation would recur in all of them.
        epochs = shuffle_pairs(epochs, seed)
    reference = np.arange(len(epochs.runs)) if protocol == "published" else fold.seen
    views = _windows(epochs, reference, windows)
    seen, test = views.of(fold.seen), views.of(fold.test)
    result: dict[str, Any] = {}
    rows, curves = [], []
    for method, settings in methods.items():
        if isinstance(settings, LinearSettings):
            scores = linear_scores(method.model, views, fold, settings)
        else:
            eeg, fmri, history = learn_latents(method.model, settings, views, fold, networks, seed)
            if keep_curves and history is not None:
                curves.append(curve_rows(history, method=method.name, unit=unit))
            pair = CanonicalPair.fit(eeg[seen], fmri[seen], networks.ridge)
            scores = pair.scores(eeg[test], fmri[test])
            if portray and method.name == names.PROPOSED:
                result["portrait"] = _portrait(epochs, views, test, eeg, fmri)
        rows.append(
            score_rows(
                experiment=names.experiment(variant),
                method=method.name,
                condition=scenario,
                unit=unit,
                correlation=scores["correlation"],
                r2=scores["r2"],
            )
        )
    if curves:
        result["curves"] = pd.concat(curves, ignore_index=True)
    return result | {"scores": pd.concat(rows, ignore_index=True)}


def _windows(epochs: PairedEpochs, reference: np.ndarray, settings: WindowSettings) -> Windows:
    """Keep the latest windows, since under the published protocol all folds have the same."""
    key = fingerprint(epochs, reference, settings)
    if key not in _LATEST_WINDOWS:
        _LATEST_WINDOWS.clear()
        _LATEST_WINDOWS[key] = Windows(epochs, reference, settings)
    return _LATEST_WINDOWS[key]


def _portrait(
    epochs: PairedEpochs, views: Windows, test: np.ndarray, eeg: np.ndarray, fmri: np.ndarray
) -> dict[str, Any]:
    return {
        "spaces": {
            "EEG input": np.asarray(vectorize(logm(views.eeg_covariances))),
            "EEG latent": eeg,
            "fMRI input": views.fmri.mean(axis=2),
            "fMRI latent": fmri,
        },
        "subject": epochs.subjects[views.epoch],
        "condition": epochs.conditions[views.epoch],
        "tested": np.isin(np.arange(len(eeg)), test),
    }


def linear_scores(
    method: str, windows: Windows, fold: Fold, settings: LinearSettings
) -> dict[str, float]:
    """Fit CCA or RieCCA to the recentred windows that are not tested, and score the rest."""
    eeg = windows.recentred_eeg
    fmri = windows.fmri.mean(axis=2) if settings.fmri == "mean" else windows.recentred_fmri
    seen, test = windows.of(fold.seen), windows.of(fold.test)
    model = getattr(linear, method)(settings.ridge)
    return model.fit(eeg[seen], fmri[seen]).evaluate(eeg[test], fmri[test])


def learn_latents(
    encoder: str,
    loss: ObjectiveSettings | None,
    windows: Windows,
    fold: Fold,
    settings: NetworkSettings,
    seed: int,
) -> tuple[np.ndarray, np.ndarray, pd.DataFrame | None]:
    """Train an EEG encoder with the Transformer; return each window's latents, and the history.

    The epoch of least validation loss is kept. The batch norm's statistics are then measured,
    run by run, on the reference windows. Without a ``loss`` both networks keep the weights from
    which training would start, which is the control.
    """
    channels, size = windows.eeg.shape[1], settings.latent_size
    if size > channels:
        raise InputError(
            f"networks.latent_size is {size}, above the {channels} channels. Lower it."
        )
    outputs = size * (size + 1) // 2
    _, volumes, regions = windows.tokens.shape
    with seeded(seed):
        network, eeg = _eeg_encoder(encoder, windows, settings)
        transformer = SummaryTransformer(regions, volumes, outputs, **dict(settings.transformer))
        objective = nn.Identity() if loss is None else build_objective(loss, (outputs,))
    device = resolve_device()
    model, history = PairedEncoders(network, transformer, objective).to(device), None
    pairs = Pairs(eeg, windows.tokens, torch.from_numpy(windows.domains)).to(device)
    training, validation = pairs[windows.of(fold.training)], pairs[windows.of(fold.validation)]
    if loss is not None:
        history = train_pair(model, training, validation, settings.optimizer, seed)
    model.refit(pairs[windows.reference])
    return *model.encode(pairs), history


def _eeg_encoder(
    name: str, windows: Windows, settings: NetworkSettings
) -> tuple[nn.Module, object]:
    """Return an untrained network, and all windows in the form that it takes."""
    channels = windows.eeg.shape[1]
    if name == "SPDNet":
        sizes = (channels, *settings.spdnet.hidden_sizes, settings.latent_size)
        network = SPDNet(sizes, floor=settings.spdnet.floor, stiefel=False)
        return network, torch.from_numpy(windows.eeg_covariances).float()
    moments = windows.moments(settings.tsmnet.kernel_size)
    return TSMNet(channels, latent_size=settings.latent_size, **dict(settings.tsmnet)), moments
