"""What the simulation will cost, for `neurospd plan`."""

from functools import partial

from neurospd.core.params import Params
from neurospd.evaluation.costs import Cost, Work
from neurospd.geocca.objective_settings import LossSettings, ObjectiveSettings, at_eps
from neurospd.studies.simulation.folds import cross_validate
from neurospd.studies.simulation.methods import GEODESIC, METHODS, Method
from neurospd.studies.simulation.settings import SimulationStudySettings


def estimate_cost(params: Params) -> Cost:
    """Return the work of the three training stages, each of which is one fold."""
    settings = params.read("geocca.simulation", SimulationStudySettings)
    loss = params.read("loss", LossSettings)
    losses: dict[str, ObjectiveSettings] = {
        "deepcca": loss.deepcca,
        "vicreg": loss.vicreg,
        GEODESIC: loss.simulation.resolve(eps=loss.eps, penalty=loss.penalty),
    }
    stages = {
        "baselines": [method for method in METHODS if method.loss != GEODESIC],
        "DeepGeoCCA": [method for method in METHODS if method.loss == GEODESIC],
        "sweep over ε": [Method(at_eps(eps), loss=GEODESIC) for eps in settings.eps_sweep],
    }

    def sample(methods: list[Method], epochs: int) -> object:
        optimizer = settings.networks.optimizer.model_copy(update={"epochs": epochs})
        networks = settings.networks.model_copy(update={"optimizer": optimizer})
        return cross_validate(methods, losses, settings.data, settings.folds, networks, 0)

    epochs = settings.networks.optimizer.epochs
    work = [Work(what, partial(sample, own), 1, epochs, folds=1) for what, own in stages.items()]
    return Cost(work, disk=1e6)
