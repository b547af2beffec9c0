"""From the list of methods to the folds of a training stage."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

from neurospd.core.errors import InputError
from neurospd.core.hashing import derive_seed
from neurospd.evaluation.folds.own_code import import_file, own_modules
from neurospd.studies.congruence.folds.inputs import Inputs
from neurospd.studies.congruence.folds.own import OwnEstimator, explain
from neurospd.studies.congruence.folds.scoring import Classifier, classify
from neurospd.studies.congruence.methods import RA, SIGNALS, UNALIGNED, Method, Stage, Step
from neurospd.studies.congruence.settings import OwnMethod

NO_SIGNALS = "the data set holds covariances and no signals"


@dataclass
class Plan:
    """The arguments of `run_fold` by fold, and for each method that is left out the reason."""

    folds: dict[str, dict[str, Any]] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)

    @property
    def memory(self) -> float:
        """The bytes that a fold takes: a few copies of its trials."""
        sizes = [fold["trials"].data.nbytes for fold in self.folds.values()]
        return 4.0 * max(sizes, default=0)


@dataclass(frozen=True)
class Planner:
    """What a training stage knows.

    Attributes
    ----------
    packages
        The project's packages whose estimators the stage may train. Its script imports them,
        which is how DVC comes to watch their code.
    sections
        The sections of ``congruence`` that the stage has read, by key.
    controls
        Whether the untrained versions are scored.
    seed, seeds
        The run's seed, and how often an estimator that has a ``random_state`` is trained.
    """

    inputs: Inputs
    packages: Sequence[ModuleType]
    sections: Mapping[str, Any]
    controls: bool = True
    seed: int = 0
    seeds: int = 1

    def plan(self, stage: Stage, methods: Iterable[Method]) -> Plan:
        """List the folds of those ``methods`` that belong to ``stage``."""
        plan, together = Plan(), defaultdict(list)
        for method in (method for method in methods if method.stage == stage):
            if reason := self._obstacle(method):
                plan.left_out[method.name] = reason
            else:
                # Classical classifiers share a fold, and so its alignment and its tangent space.
                first = method.prealigner.name if method.prealigner else method.name
                together[method.input if stage == "baselines" else first, method.input].append(
                    method
                )
        for (name, kind), group in together.items():
            for subject in self.inputs.subjects:
                data = self.inputs.of_fold(kind, subject)
                for repeat in range(self.seeds if self._is_random(group[0]) else 1):
                    fold = {**data, "method": self._fitting(group, subject, repeat), "seed": repeat}
                    plan.folds[f"{name}, subject {subject}, seed {repeat}"] = fold
        return plan

    def _obstacle(self, method: Method) -> str | None:
        if not self.inputs.offers(method.input):
            return NO_SIGNALS
        for step in filter(None, (method.prealigner, method.classifier)):
            for key in filter(None, (step.section, "tuning" if step.grid else None)):
                if key not in self.sections:
                    raise InputError(
                        f"{method.name} needs congruence.{key}. Read that section in "
                        f"stages/congruence/train_{method.stage}.py."
                    )
                if self.sections[key] is None:
                    return f"congruence.{key} is null"
            if step.is_control and not self.controls:
                return "congruence.controls is false"
        return None

    def _is_random(self, method: Method) -> bool:
        return "random_state" in self._build(method.prealigner or method.classifier).get_params()

    def _fitting(self, group: Sequence[Method], subject: str, repeat: int) -> partial:
        def seeded(step: Step) -> Any:
            model = self._build(step)
            if "random_state" in model.get_params():
                # A control starts from its network's weights, and sees the same batches.
                seed = derive_seed(self.seed, step.original or step.name, subject, repeat)
                model.set_params(random_state=seed)
            return model

        classifiers = {}
        for method in group:
            step = method.classifier
            tuning = dict(self.sections["tuning"]) if step.grid else {}
            grid = {argument: tuning[key] for argument, key in step.grid.items()}
            splits = tuning.get("splits", 0)
            classifiers[method.name] = Classifier(seeded(step), step.tangent, grid, splits)
        first = group[0].prealigner
        prealigner = (first.name, seeded(first)) if first else None
        return partial(classify, classifiers=classifiers, prealigner=prealigner)

    def _build(self, step: Step) -> Any:
        watched = tuple(f"{package.__name__}." for package in self.packages)
        if step.estimator.startswith("neurospd.") and not step.estimator.startswith(watched):
            raise InputError(
                f"{step.name} is {step.estimator}, whose code this stage does not watch. Add its "
                "package to those in the stage's script."
            )
        values = dict(self.sections[step.section]) if step.section else {}
        if step.keys is not None:
            values = {argument: values[key] for argument, key in step.keys.items()}
        return resolve_name(step.estimator)(**values, **step.arguments)


def load_own(entry: OwnMethod) -> tuple[OwnEstimator, list[Path]]:
    """Import a user's estimator and try its arguments. Return it with the user's files behind it.

    The path is ``package.module.Name``, ``package.module:Name`` or ``folder/file.py:Name``.
    """
    place, _, attribute = entry.estimator.rpartition(":" if ":" in entry.estimator else ".")
    try:
        module = import_file(place) if place.endswith(".py") else import_module(place or attribute)
        make = getattr(module, attribute)
    except (Exception, SystemExit) as error:
        raise InputError(
            f"The method {entry.name!r} cannot import {entry.estimator!r}. {explain(error)}. Its "
            "`estimator` must be like package.module.Name or folder/file.py:Name."
        ) from error
    if "<" in getattr(make, "__qualname__", "<"):
        raise InputError(
            f"The method {entry.name!r} names {entry.estimator}, which is no class or function "
            "of a module. Write a function that returns the estimator, and name that."
        )
    own, imported = own_modules([module.__name__, make.__module__])
    versions = {}
    for library in sorted({name.partition(".")[0] for name in imported} - {"neurospd"}):
        with suppress(PackageNotFoundError):
            versions[library] = version(library)
    estimator = OwnEstimator(entry.name, make, entry.arguments, versions)
    estimator.build()
    files = [Path(source.file) for source in own.values()]
    return estimator, [file for file in files if file.is_file()]


def plan_own(estimator: OwnEstimator, kind: str, inputs: Inputs, seed: int, seeds: int) -> Plan:
    """List the folds of a user's estimator, which may be random without saying so."""
    name, kind = estimator.name, {"aligned": RA, "raw": UNALIGNED, "signals": SIGNALS}[kind]
    if not inputs.offers(kind):
        return Plan(left_out={name: NO_SIGNALS})
    plan = Plan()
    for subject in inputs.subjects:
        data = inputs.of_fold(kind, subject)
        for repeat in range(seeds):
            own_seed = derive_seed(seed, name, subject, repeat)
            method = partial(OwnEstimator.classify, estimator, seed=own_seed)
            fold = {**data, "method": method, "seed": repeat}
            plan.folds[f"{name}, subject {subject}, seed {repeat}"] = fold
    return plan
