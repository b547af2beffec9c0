"""What the multi-view experiment will cost, for `neurospd plan`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from sklearn.linear_model import LogisticRegression

from neurospd.core.checked import CheckedFile
from neurospd.core.params import Params
from neurospd.core.settings import Protocol, SourceKind
from neurospd.datasets.settings import ReadingSettings
from neurospd.evaluation.costs import Cost, Shape, Work, random_covariances, shape_of
from neurospd.geocca.objective_settings import GeodesicSettings, LossSettings, OptimizerSettings
from neurospd.studies.multiview.data.cohort import Subject
from neurospd.studies.multiview.folds.classifiers import classify_subject, classify_tangents
from neurospd.studies.multiview.folds.pretraining import pretrain
from neurospd.studies.multiview.folds.splits import Round, Task
from neurospd.studies.multiview.methods import GEODESIC, MAIN, METHODS, SECOND, Method
from neurospd.studies.multiview.settings import MultiviewSettings, ViewSettings

# A sample holds about so many entries of matrices, which keeps it under half a second.
_SAMPLED_ENTRIES = 1_000_000


def estimate_cost(params: Params) -> Cost:
    """Return the work on both data sets."""
    settings = params.read("geocca.multiview", MultiviewSettings)
    source, losses = params.read("source", SourceKind), params.read("loss", LossSettings)
    loss = losses.multiview.resolve(eps=losses.eps, penalty=losses.penalty)
    protocol = params.read("geocca.protocol", Protocol)
    # Rows with the same loss and protocol share their folds.
    ablations = {
        losses.multiview.resolve(eps=e, penalty=losses.penalty) for e in settings.eps_sweep
    }
    ablations |= {loss.model_copy(update={"alpha3": weight}) for weight in settings.alpha3_sweep}
    other: Protocol = "strict" if protocol == "published" else "published"
    extra = [Method("", loss=GEODESIC)] * len(ablations - {loss})
    extra.append(Method("", loss=GEODESIC, protocol=other))

    work, disk = [], 0.0
    for role, key in ((MAIN, "geocca.dataset"), (SECOND, "geocca.second_dataset")):
        if (dataset := params.read(key, str | None)) is None:
            continue
        views = getattr(settings.views, dataset, settings.views.other)
        reading = params.read("reading", ReadingSettings)
        shape = shape_of(
            dataset,
            source,
            settings.stand_in,
            classes=views.classes,
            channels=views.all,
            reading=reading,
        )
        one = _DataSet(role, shape, views, settings, loss, protocol)
        work.append(shape.preparation(bands=len(settings.bank.bands)))
        work += one.training([*METHODS, *(extra if role == MAIN else ())], second=False)
        if settings.evaluation.second_training is not None:
            work += one.training([method for method in METHODS if method.repeated], second=True)
        disk += shape.subjects * one.subject_bytes
    return Cost(work, disk, ["Every pre-training is counted at the cost of DeepGeoCCA's loss."])


@dataclass(frozen=True)
class _Generated(Subject):
    """A subject whose matrices are drawn, not read."""

    blocks: int
    few: int
    many: int

    def read(self, view: str) -> np.ndarray:
        return _matrices(len(self.labels), self.blocks, self.few if view == "few" else self.many)


@cache
def _matrices(*shape: int) -> np.ndarray:
    return random_covariances(*shape).astype(np.float32)


@dataclass(frozen=True)
class _DataSet:
    """The trainings on one data set, each sampled on fewer trials and scaled up."""

    role: str
    shape: Shape
    views: ViewSettings
    settings: MultiviewSettings
    loss: GeodesicSettings
    protocol: Protocol

    @property
    def blocks(self) -> int:
        signals = self.shape.kind != "covariances"
        return self.views.segments * len(self.settings.bank.bands) if signals else 1

    @property
    def size(self) -> int:
        return len(self.shape.channels)

    @property
    def subject_bytes(self) -> float:
        return 4.0 * self.shape.trials * self.blocks * self.size**2

    def training(self, methods: Sequence[Method], second: bool) -> Iterator[Work]:
        evaluation, shape = self.settings.evaluation, self.shape
        own = (second and evaluation.second_training) or evaluation
        label = f"{self.role.lower()} set" + ", second training" * second
        across = "S1_to_S2" in evaluation.scenarios
        within = len(evaluation.scenarios) - across

        rounds = {"published": 1, "strict": evaluation.folds * bool(within) + across}
        count = evaluation.seeds * sum(
            rounds[m.protocol or self.protocol] for m in methods if m.loss
        )
        trials = shape.subjects * shape.trials
        sampled = self._sampled(trials, own.pretraining.batch_size, self.size)
        yield Work(
            f"pre-training, {label}",
            partial(self._pretrain, sampled, own.pretraining),
            count,
            own.pretraining.epochs,
            scale=trials / sampled,
            folds=count,
            memory=3 * shape.subjects * self.subject_bytes,
        )

        session = shape.trials / shape.sessions
        each = max(round(session * (1 - 1 / evaluation.folds)), 4)
        trained = within * evaluation.folds * each + across * session
        for features, view in dict.fromkeys((m.features, m.view) for m in methods):
            rows = sum((m.features, m.view) == (features, view) for m in methods)
            count = rows * shape.subjects * (1 if features == "tangent" else evaluation.seeds)
            sampled = self._sampled(
                each, own.downstream.batch_size, self.size if view == "all" else 6
            )
            tasks = min(evaluation.folds, 3) if sampled == each else 1
            yield Work(
                f"{features} classifiers of {view} channels, {label}",
                partial(self._classify, features, view, sampled, tasks, own.downstream),
                count,
                1 if features == "tangent" else own.downstream.epochs,
                scale=trained / (tasks * sampled),
                folds=count,
                memory=10 * self.subject_bytes,
            )

    def _sampled(self, trials: int, batch: int, size: int) -> int:
        return min(trials, batch * max(_SAMPLED_ENTRIES // (batch * self.blocks * size**2), 1))

    def _subject(self, trials: int) -> Subject:
        labels, few = np.arange(trials) % 2, len(self.views.few or ()) or 2
        return _Generated("", CheckedFile("", ""), labels, labels, self.blocks, few, self.size)

    def _pretrain(self, trials: int, optimizer: OptimizerSettings, epochs: int) -> object:
        seen = [(self._subject(trials), np.arange(trials))]
        optimizer = optimizer.model_copy(update={"epochs": epochs})
        return pretrain(seen, self.loss, self.settings.evaluation.network, optimizer, 0)

    def _classify(
        self,
        features: str,
        view: str,
        trials: int,
        count: int,
        optimizer: OptimizerSettings,
        epochs: int,
    ) -> object:
        subject, rows = self._subject(trials + 2), np.arange(trials + 2)
        tasks = tuple(Task("S1", str(n), rows[:-2], None, rows[-2:]) for n in range(count))
        if features == "tangent":
            return classify_tangents(subject, view, tasks, LogisticRegression)
        network, frozen = self.settings.evaluation.network, features == "pretrained"
        weights = None
        if frozen:
            few = [(self._subject(4), np.arange(4))]
            weights = pretrain(few, None, network, optimizer, 0)["weights"]
        frozen = frozen and not self.settings.evaluation.fine_tune
        optimizer = optimizer.model_copy(update={"epochs": epochs})
        rounds = [(Round(rows, tasks), weights)]
        return classify_subject(subject, view, rounds, frozen, self.size, network, optimizer, 0)
