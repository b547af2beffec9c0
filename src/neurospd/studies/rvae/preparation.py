"""From recordings to covariance matrices under each standardisation (section 3.1.2)."""

from collections import defaultdict
from typing import Any

from neurospd.core.errors import InputError
from neurospd.datasets.sources import Source
from neurospd.datasets.trials import Trials
from neurospd.preprocessing import estimate_covariances, load_trials
from neurospd.preprocessing.settings import CovarianceSettings, EpochSettings
from neurospd.preprocessing.standardisation import standardise
from neurospd.studies.rvae.design import STANDARDISATIONS
from neurospd.studies.rvae.prepared import Prepared
from neurospd.studies.rvae.settings import MovingSettings


def prepare(
    source: Source, epochs: EpochSettings, moving: MovingSettings, covariance: CovarianceSettings
) -> Prepared:
    """Filter, cut, standardise and estimate, one subject at a time."""
    parts = defaultdict(list)
    refusals: dict[str, str] = {}
    example: dict[str, Any] = {}
    for subject in source.subjects:
        trials = load_trials(source, subject, epochs)
        for name in (name for name in STANDARDISATIONS if name not in refusals):
            try:
                scaled = trials
                if name != "none":
                    trials.require_epochs("Standardisation")
                    scaled = trials.with_data(standardise(trials.data, name, **dict(moving)))
                parts[name].append(estimate_covariances(scaled, covariance))
            except InputError as error:
                if name == "none":
                    raise
                refusals[name] = str(error)
                continue
            if subject == source.subjects[0] and trials.kind == "epochs":
                example |= {"signal": trials.data[0].copy(), name: scaled.data[0].copy()}
    usable = (name for name in STANDARDISATIONS if name not in refusals)
    return Prepared({name: Trials.concatenate(parts[name]) for name in usable}, refusals, example)
