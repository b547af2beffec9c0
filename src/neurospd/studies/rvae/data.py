"""From recordings to covariance matrices under each standardisation (section 3.1.2)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from neurospd.core.checked import CheckedReader
from neurospd.core.codec import Codec
from neurospd.core.errors import InputError
from neurospd.core.files import PathLike
from neurospd.datasets.intake import Intake
from neurospd.datasets.trials import Trials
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

    def choose(self, chosen: str, audited: Sequence[str]) -> dict[str, Trials]:
        """Return the ``chosen`` variant, and those of ``audited`` that these data allow."""
        if chosen not in self.variants:
            raise InputError(
                f"rvae.standardisation is {chosen!r}, which these data do not allow. "
                f"{self.refusals[chosen]} Or choose: {', '.join(self.variants)}."
            )
        return {name: each for name, each in self.variants.items() if name in (chosen, *audited)}

    def save(self, path: PathLike) -> None:
        variants = {name: vars(trials) for name, trials in self.variants.items()}
        Codec().save(path, _KIND, _VERSION, [variants, self.refusals, self.example])

    @classmethod
    def load(cls, path: PathLike) -> Self:
        variants, refusals, example = Codec().load(path, _KIND, _VERSION)
        return cls({name: Trials(**fields) for name, fields in variants.items()}, refusals, example)


def prepare_subject(
    source: CheckedReader[Any],
    subject: str,
    epochs: EpochSettings,
    moving: MovingSettings,
    covariance: CovarianceSettings,
) -> dict[str, Any]:
    """Filter, cut, standardise and estimate one subject's trials, as a fold for `join_subjects`."""
    # The stages that only read the matrices need neither the readers nor the filters.
    from neurospd.preprocessing import estimate_covariances, load_trials

    intake = Intake()
    with source.open() as opened:
        trials = load_trials(opened, subject, epochs, intake=intake)
    variants, refusals = {}, {}
    example = {"signal": trials.data[0].copy()} if trials.kind == "epochs" else {}
    for name in STANDARDISATIONS:
        try:
            scaled = trials
            if name != "none":
                trials.require_epochs("Standardisation")
                scaled = trials.with_data(standardise(trials.data, name, **dict(moving)))
            variants[name] = vars(estimate_covariances(scaled, covariance))
        except InputError as error:
            if name == "none":
                raise
            refusals[name] = str(error)
            continue
        if example:
            example[name] = scaled.data[0].copy()
    found = {"variants": variants, "refusals": refusals, "example": example}
    return found | {"intake": intake.state()}


def peak_memory(source: CheckedReader[Any]) -> int:
    """Bound the bytes of `prepare_subject`: six float64 copies of what may be 16-bit samples."""
    return 6 * 4 * sum(file.path.stat().st_size for file in source.files)


def join_subjects(parts: Sequence[dict[str, Any]]) -> tuple[Prepared, Intake]:
    """Join the subjects. A standardisation that one of them does not allow is refused for all."""
    refusals = {name: why for part in reversed(parts) for name, why in part["refusals"].items()}
    variants: dict[str, Trials] = {
        name: Trials.concatenate(Trials(**part["variants"][name]) for part in parts)
        for name in STANDARDISATIONS
        if name not in refusals
    }
    intake = Intake.from_states(part["intake"] for part in parts)
    return Prepared(variants, refusals, parts[0]["example"]), intake
