"""What the simulation's three training stages share."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from neurospd.evaluation.folds.store import FoldResult
from neurospd.geocca.objective_settings import ObjectiveSettings, describe
from neurospd.studies.simulation.folds import run_networks
from neurospd.studies.simulation.settings import GeneratorSettings, NetworkSettings
from stages.common import read
from stages.folds import fold_runner

FOLDER = Path("data/geocca/simulation")


def read_data() -> dict[str, Any]:
    """Return the arguments that fix the pairs and their folds."""
    return {
        "data": read("geocca.simulation.data", GeneratorSettings),
        "folds": read("geocca.simulation.folds", int),
        "seed": read("seed", int),
    }


def train_networks(
    methods: Mapping[str, ObjectiveSettings], shuffled: Collection[str] = ()
) -> dict[str, FoldResult]:
    """Cross-validate each named objective, those in ``shuffled`` on shuffled pairs."""
    shared = read_data() | {"networks": read("geocca.simulation.networks", NetworkSettings)}
    jobs, job_of = {}, {}
    for name, objective in methods.items():
        job_of[name] = describe(objective) + (", shuffled" if name in shuffled else "")
        jobs[job_of[name]] = {"objective": objective, "shuffle": name in shuffled, **shared}
    results = fold_runner().run(run_networks, jobs, "simulation")
    return {
        name: results[job] | {"scores": results[job]["scores"].assign(method=name)}
        for name, job in job_of.items()
    }
