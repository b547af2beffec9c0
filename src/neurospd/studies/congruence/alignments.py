"""The alignments of every fold: what the align stage hands to training."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Self

from neurospd.alignment import ParallelTransport, ProcrustesAnalysis, RiemannianAlignment
from neurospd.alignment.base import GroupAligner, fit_without_each
from neurospd.core.codec import Codec
from neurospd.datasets.trials import Trials
from neurospd.preprocessing.settings import CovarianceSettings
from neurospd.studies.congruence.folds import Preparation, aligned
from neurospd.studies.congruence.names import PROCRUSTES, RA, TRANSPORT
from neurospd.studies.congruence.settings import AlignmentSettings
from neurospd.studies.congruence.signals import z_scored_covariances

_KIND, _VERSION = "alignments", 1
_Z_SCORED = ("z_scored_own.npz", "z_scored_zero_shot.npz")


@dataclass(frozen=True)
class Alignments:
    """For each method and subject, an aligner that has seen only the other subjects.

    Attributes
    ----------
    unit_trace
        Whether aligned matrices are divided by their trace.
    z_scored
        What `z_scored_covariances` returns; None for data without signals.
    """

    aligners: Mapping[str, Mapping[str, GroupAligner]]
    unit_trace: bool
    z_scored: tuple[Trials, Trials] | None

    @classmethod
    def fit(
        cls,
        covariances: Trials,
        signals: Sequence[Path],
        settings: AlignmentSettings,
        covariance: CovarianceSettings,
    ) -> Self:
        """Fit Riemannian alignment, Procrustes analysis and parallel transport, without labels."""
        methods = {
            RA: RiemannianAlignment(),
            PROCRUSTES: ProcrustesAnalysis(rotate=settings.rotate),
            TRANSPORT: ParallelTransport(),
        }
        aligners = {
            name: fit_without_each(method, covariances.data, covariances.subjects)
            for name, method in methods.items()
        }
        z_scored = z_scored_covariances(signals, covariance) if signals else None
        return cls(aligners, settings.unit_trace, z_scored)

    def preparation(self, method: str, subject: str) -> Preparation:
        """Return the function that aligns the fold in which ``subject`` is held out."""
        return partial(aligned, aligner=self.aligners[method][subject], unit_trace=self.unit_trace)

    def save(self, folder: Path) -> None:
        files: dict[str, dict[str, str]] = {name: {} for name in self.aligners}
        for name, by_subject in self.aligners.items():
            # Files are numbered, since a subject's name need not be fit for a file's.
            for index, (subject, aligner) in enumerate(by_subject.items()):
                files[name][subject] = f"{name}/{index:04d}.npz"
                aligner.save(folder / files[name][subject])
        for trials, file in zip(self.z_scored or (), _Z_SCORED, strict=False):
            trials.save(folder / file)
        Codec().save(folder / "index.npz", _KIND, _VERSION, [files, self.unit_trace])

    @classmethod
    def load(cls, folder: Path) -> Self:
        files, unit_trace = Codec().load(folder / "index.npz", _KIND, _VERSION)
        aligners = {
            name: {subject: GroupAligner.load(folder / file) for subject, file in found.items()}
            for name, found in files.items()
        }
        own, zero_shot = (folder / file for file in _Z_SCORED)
        z_scored = (Trials.load(own), Trials.load(zero_shot)) if own.exists() else None
        return cls(aligners, unit_trace, z_scored)
