"""What preprocessing hands to the folds and to Figure 3.1."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, Self

from neurospd.core.codec import Codec
from neurospd.core.errors import InputError
from neurospd.core.files import PathLike
from neurospd.datasets.sources import Source
from neurospd.datasets.trials import Trials
from neurospd.preprocessing import estimate_covariances, load_trials
from neurospd.preprocessing.settings import CovarianceSettings, EpochSettings
from neurospd.preprocessing.standardisation import standardise
from neurospd.studies.rvae.methods import STANDARDISATIONS
from neurospd.studies.rvae.settings import MovingSettings

_KIND, _VERSION = "standardised covariances", 1


@dataclass(frozen=True)
class Prepared:
    """A data set's matrices.

    Attributes
    ----------
    variants
        The matrices under each standardisation that these data allow.
    refusals
        For each other standardisation, why it cannot be applied.
    example
        The first trial at each step: its ``signal``, and that signal under each standardisation.
    """

    variants: dict[str, Trials]
    refusals: dict[str, str]
    example: dict[str, Any]

    def require(self, standardisation: str) -> None:
        """Refuse a standardisation that these data do not allow."""
        if standardisation not in self.variants:
            raise InputError(
                f"rvae.standardisation is {standardisation!r}, which these data do not allow. "
                f"{self.refusals[standardisation]} Or choose: {', '.join(self.variants)}."
            )

    def save(self, path: PathLike) -> None:
        variants = {name: vars(trials) for name, trials in self.variants.items()}
        Codec().save(path, _KIND, _VERSION, [variants, self.refusals, self.example])

    @classmethod
    def load(cls, path: PathLike) -> Self:
        variants, refusals, example = Codec().load(path, _KIND, _VERSION)
        return cls({name: Trials(**fields) for name, fields in variants.items()}, refusals, example)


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
