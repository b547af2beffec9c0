"""Cross-validate the methods that do not use DeepGeoCCA's loss."""

from neurospd.core.files import atomic_path
from neurospd.geocca.objective_settings import DeepCCASettings, ObjectiveSettings, VICRegSettings
from neurospd.studies.simulation.methods import GEODESIC, METHODS
from stages.common import read, run
from stages.simulation.common import FOLDER, evaluate


def main() -> None:
    losses: dict[str, ObjectiveSettings] = {
        "deepcca": read("loss.deepcca", DeepCCASettings),
        "vicreg": read("loss.vicreg", VICRegSettings),
    }
    with atomic_path(FOLDER / "baselines") as folder:
        evaluate(folder, [method for method in METHODS if method.loss != GEODESIC], losses)


if __name__ == "__main__":
    run(main)
