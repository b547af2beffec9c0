"""What a run will cost on this machine, found before it starts and without any download."""

import logging
import math
import shutil
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from neurospd.core.errors import InputError
from neurospd.core.params import Params
from neurospd.core.runtime import RuntimeSettings
from neurospd.datasets.public.requirements import Need, disk_need, nearest_existing
from neurospd.evaluation.costs import Cost
from neurospd.evaluation.folds import machine
from neurospd.evaluation.folds.job import Code, Job
from neurospd.evaluation.folds.local import run_locally
from neurospd.pipeline.parameters import check_parameters
from neurospd.pipeline.preflight import needs_of_run
from neurospd.pipeline.replicate import find_recordings, located
from neurospd.pipeline.replications import EXPERIMENTS, Replication
from neurospd.pipeline.timing import Timed, time_start_up, time_work

_SAMPLING_SECONDS = 70
# The CPU time of a stage beside its counted work, and of an experiment's figures, as multiples of
# the time that importing the libraries takes. They are fitted to the default run.
_STAGE, _FIGURES = 1.0, 2.0
_DAY = 86400


@dataclass(frozen=True)
class Estimate:
    """One experiment's timed work, the bytes of its outputs, and what it needs.

    ``work`` is empty if the experiment could not be estimated, and ``remarks`` then says why.
    """

    name: str
    work: Sequence[Timed]
    outputs: float = 0
    remarks: Sequence[str] = ()
    needs: Sequence[Need] = ()

    @property
    def seconds(self) -> float:
        return sum(line.seconds for line in self.work)

    @property
    def memory(self) -> float:
        """The peak bytes of one process."""
        return machine.WORKER_BYTES + max((line.memory for line in self.work), default=0)


@dataclass(frozen=True)
class Plan:
    """The estimates of a run in ``root``, and the cores and free bytes that it would have."""

    root: Path
    estimates: Sequence[Estimate]
    runtime: RuntimeSettings
    cores: int = field(default_factory=machine.usable_cores)
    memory: int = field(default_factory=machine.usable_memory)

    def duration(self, estimate: Estimate) -> float:
        """Return the seconds on this machine, with as many workers as the fold runner takes."""
        total = 0.0
        for line in estimate.work:
            fitting = self.memory // (line.memory + machine.WORKER_BYTES)
            workers = min(self.runtime.workers or fitting, self.cores, line.folds)
            total += line.seconds / max(workers, 1)
        return total

    def disks(self, estimates: Sequence[Estimate]) -> dict[Path, float]:
        """Return the bytes to write on each file system, under one of its folders."""
        # DVC's cache holds a second copy of each output.
        amounts = [(self.root, 2 * sum(estimate.outputs for estimate in estimates))]
        amounts += [(n.folder, 1e9 * n.gigabytes) for n in _distinct_needs(estimates) if n.folder]
        first: dict[int, Path] = {}
        disks: dict[Path, float] = {}
        for folder, amount in amounts:
            existing = nearest_existing(folder)
            place = first.setdefault(existing.stat().st_dev, existing)
            disks[place] = disks.get(place, 0) + amount
        return disks

    def missing(self) -> list[str]:
        """Name what this machine lacks."""
        lacking = []
        for estimate in self.estimates:
            unmet = [need for need in estimate.needs if not need.met]
            lacking += [f"{estimate.name}: {need.what}: {need.detail}" for need in unmet]
            if estimate.memory > self.memory:
                lacking.append(
                    f"{estimate.name}: Memory: one fold needs {_size(estimate.memory)}, and "
                    f"{_size(self.memory)} are free."
                )
        for folder, amount in self.disks(self.estimates).items():
            if amount > (free := shutil.disk_usage(folder).free):
                lacking.append(
                    f"Disk for the whole run: {_size(amount)} to write on the disk of {folder}, "
                    f"which has {_size(free)} free."
                )
        return lacking

    def advice(self, estimate: Estimate) -> str | None:
        """Say whether an experiment is beyond this machine."""
        here = self.duration(estimate)
        longest = max((line.seconds / max(line.folds, 1) for line in estimate.work), default=0)
        if longest > 7 * _DAY:
            return (
                f"needs a GPU. It takes {_span(here)} here, and more cores cannot shorten a "
                f"single fold, which takes {_span(longest)}."
            )
        if here > _DAY / 2:
            verb = "needs" if here > 7 * _DAY else "calls for"
            return f"{verb} a GPU or a cluster. It takes {_span(here)} here."
        return None


def overridden(params: Params, overrides: Sequence[str]) -> Params:
    """Apply ``-S`` values through DVC's own parser, so that they mean what they would in a run."""
    if not overrides:
        return params
    from dvc.exceptions import DvcException
    from dvc.utils.hydra import apply_overrides

    with tempfile.TemporaryDirectory() as scratch:
        YAML(typ="safe", pure=True).dump(params.tree, file := Path(scratch, "params.yaml"))
        for given in overrides:
            override = given.removeprefix("params.yaml:")
            if "=" not in override:
                raise InputError(f"-S {given} has no value. Write it like -S budget=paper.")
            if not override.startswith(("+", "~")):
                params.lookup(override.partition("=")[0])  # names the nearest key
            try:
                apply_overrides(file, [override])
            except DvcException as error:
                reason = str(error.__cause__ or error).splitlines()[0]
                raise InputError(f"-S {given} cannot be applied: {reason}") from None
        return Params(file.read_text(encoding="utf-8"), f"{params.name} (with -S)")


def replication_params(replication: Replication) -> tuple[Params, list[Need]]:
    """Return a replication's params with its recordings in place, and the room for a download."""
    try:
        return located(replication.params(), find_recordings(replication, download=False)), []
    except InputError as error:
        if not replication.definition.data.download:
            raise InputError(
                f"{error} Its file gives the cost: {replication.definition.cost}"
            ) from None
    # These are the trials of BNCI2014_001's first session, whose stand-in has the same shape.
    params = replication.params()
    params.override("source", "simulated")
    params.override("congruence.dataset", "BNCI2014_001")
    params.override("congruence.simulation", {"subjects": None, "trials": None, "rate": 64})
    params.override("congruence.epochs.sessions", "first")
    downloads = replication.root / ".replications" / ".downloads"
    gigabytes = 0 if (downloads / "bci_iv_2a").exists() else 0.014
    return params, [disk_need("Disk for the matrices", downloads, gigabytes, gigabytes)]


def make_plan(
    root: Path, params: Params, names: Sequence[str] | None = None, needs: Sequence[Need] = ()
) -> Plan:
    """Estimate the named experiments, or all that dvc.yaml has. Each of them also has ``needs``."""
    parameters = check_parameters(params)
    runtime = parameters.runtime.with_environment()
    defined = YAML(typ="safe").load(root / "dvc.yaml")["stages"]
    stages = {name: _count_stages(defined, prefix) for name, (prefix, _) in EXPERIMENTS.items()}
    names = names or [name for name, count in stages.items() if count]
    workers = min(runtime.workers or machine.workers_that_fit(1e9), machine.usable_cores())
    workers = max(min(workers, len(names)), 1)
    shared = {"params": params, "seconds": _SAMPLING_SECONDS / math.ceil(len(names) / workers)}
    jobs = [
        Job(name, _sample, {"describe": _describer(name), **shared}, Code({}, {}), runtime.device)
        for name in names
    ]
    start_up, outcomes, estimates = time_start_up(), dict(run_locally(jobs, workers)), []
    for name in names:
        own = [*needs_of_run(parameters, name), *needs]
        if isinstance(outcome := outcomes[name], Exception):
            reason = str(outcome).removeprefix(f"Fold {name}: ")
            estimates.append(Estimate(name, (), 0, [f"Not estimated. {reason}"], own))
        else:
            rest = start_up * (_STAGE * stages[name] + _FIGURES)
            work = [*outcome["work"], Timed("starting stages, tables and figures", rest)]
            estimates.append(Estimate(name, work, outcome["disk"], outcome["remarks"], own))
    return Plan(root, estimates, runtime)


def _describer(name: str) -> Callable[[Params], Cost]:
    return import_module(f"neurospd.studies.{name}.cost").estimate_cost


def _count_stages(defined: Mapping[str, Any], prefix: str) -> int:
    own = [stage for name, stage in defined.items() if name.startswith(f"{prefix}_")]
    return sum(len(stage.get("foreach", [stage])) for stage in own)


def _sample(describe: Callable[[Params], Cost], params: Params, seconds: float) -> dict[str, Any]:
    deadline = time.monotonic() + seconds
    logging.disable(logging.WARNING)  # of samples that are too short to learn
    try:
        cost = describe(params)
        lines = [work for work in cost.work if work.pieces]
        timed = [
            time_work(work, (deadline - time.monotonic()) / (len(lines) - done))
            for done, work in enumerate(lines)
        ]
    finally:
        logging.disable(logging.NOTSET)
    return {"work": timed, "disk": cost.disk, "remarks": cost.remarks}


def describe_plan(plan: Plan, details: bool = False) -> str:
    """Return a table with a row for each experiment, and what stands in the run's way."""
    rows = [["Experiment", "Download", "Disk", "Memory", "Folds", "CPU time", "Time here"]]
    for estimate in plan.estimates:
        rows.append(_row(plan, estimate.name, [estimate]))
        for line in estimate.work if details else ():
            rows.append(
                [f"  {line.what}", "", "", "", str(line.folds or ""), _span(line.seconds), ""]
            )
    if len(plan.estimates) > 1:
        rows.append(_row(plan, "All", plan.estimates))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join([first.ljust(widths[0]), *map(str.rjust, others, widths[1:])]).rstrip()
        for first, *others in rows
    ]
    cores = min(plan.runtime.workers or plan.cores, plan.cores)
    lines += [
        "",
        f"Here means {cores} core{'s' * (cores != 1)} and {_size(plan.memory)} of free memory. "
        "Memory is one worker's peak.",
        "Times may be off by a factor of 2, and include folds that are stored already.",
    ]
    if plan.runtime.scheduler:
        lines.append("On the cluster, divide the CPU time by the number of its workers.")
    for estimate in plan.estimates:
        lines += [f"{estimate.name}: {remark}" for remark in estimate.remarks]
    if advice := [f"{e.name} {text}" for e in plan.estimates if (text := plan.advice(e))]:
        lines += ["", *advice]
    missing = [f"  {text}" for text in plan.missing()]
    return "\n".join([*lines, "", "Missing:" if missing else "Nothing is missing.", *missing])


def _row(plan: Plan, name: str, estimates: Sequence[Estimate]) -> list[str]:
    download = _size(1e9 * sum(need.download for need in _distinct_needs(estimates)))
    disk = _size(sum(plan.disks(estimates).values()))
    if not all(estimate.work for estimate in estimates):
        return [name, download, disk, *"????"]
    return [
        *(name, download, disk, _size(max(estimate.memory for estimate in estimates))),
        str(sum(line.folds for estimate in estimates for line in estimate.work)),
        _span(sum(estimate.seconds for estimate in estimates)),
        _span(sum(map(plan.duration, estimates))),
    ]


def _distinct_needs(estimates: Sequence[Estimate]) -> list[Need]:
    """Count a data set once, however many experiments use it."""
    return list({need.what: need for estimate in estimates for need in estimate.needs}.values())


def _size(amount: float) -> str:
    if amount >= 1e9:
        return f"{amount / 1e9:.{int(amount < 1e10)}f} GB"
    return f"{math.ceil(amount / 1e6)} MB" if amount else "none"


def _span(seconds: float) -> str:
    for unit, length in (("years", 365 * _DAY), ("days", _DAY), ("h", 3600), ("min", 60)):
        if seconds >= 1.5 * length:
            return f"{seconds / length:.{int(seconds < 10 * length)}f} {unit}"
    return f"{seconds:.0f} s"
