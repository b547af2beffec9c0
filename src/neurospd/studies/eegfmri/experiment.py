"""Every fold of Tables 1 and 7 and of the audit, as jobs for the fold runner."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from neurospd.core.hashing import derive_seed, fingerprint
from neurospd.core.settings import Protocol
from neurospd.evaluation.scores import score_rows
from neurospd.geocca.canonical import CanonicalPair
from neurospd.geocca.objective_settings import ObjectiveSettings
from neurospd.geometry import logm, vectorize
from neurospd.studies.eegfmri import names
from neurospd.studies.eegfmri.methods import learn_latents, linear_scores
from neurospd.studies.eegfmri.pairing import PairedEpochs
from neurospd.studies.eegfmri.settings import (
    LinearSettings,
    NetworkSettings,
    SplitSettings,
    WindowSettings,
)
from neurospd.studies.eegfmri.splits import Fold, scenario_folds, shuffle_pairs
from neurospd.studies.eegfmri.windows import Windows

Methods = Mapping[str, LinearSettings | ObjectiveSettings]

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
        audited = {name: settings for name, settings in methods.items() if name in names.AUDITED}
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
) -> dict[str, Any]:
    """Return each method's ``scores`` and, if asked, the ``portrait`` that Figure 4 embeds.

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
    result, rows = {}, []
    for method, settings in methods.items():
        if isinstance(settings, LinearSettings):
            scores = linear_scores(method, views, fold, settings)
        else:
            encoder = method.partition(" + ")[0]
            eeg, fmri = learn_latents(encoder, settings, views, fold, networks, seed)
            pair = CanonicalPair.fit(eeg[seen], fmri[seen], networks.ridge)
            scores = pair.scores(eeg[test], fmri[test])
            if portray and method == names.PROPOSED:
                result["portrait"] = _portrait(epochs, views, test, eeg, fmri)
        rows.append(
            score_rows(
                experiment=names.experiment(variant),
                method=method,
                condition=scenario,
                unit=unit,
                correlation=scores["correlation"],
                r2=scores["r2"],
            )
        )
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
