"""Train and test the rows of Table 2 that do not use DeepGeoCCA's loss."""

from neurospd.core.files import atomic_path
from neurospd.geocca.objective_settings import DeepCCASettings, ObjectiveSettings, VICRegSettings
from neurospd.studies.multiview.methods import GEODESIC, METHODS
from stages.common import read, run
from stages.multiview.common import evaluate
from stages.multiview.paths import FOLDER


def main() -> None:
    losses: dict[str, ObjectiveSettings] = {
        "deepcca": read("loss.deepcca", DeepCCASettings),
        "vicreg": read("loss.vicreg", VICRegSettings),
    }
    with atomic_path(FOLDER / "baselines") as folder:
        evaluate(folder, losses, on_both=[m for m in METHODS if m.loss != GEODESIC])


if __name__ == "__main__":
    run(main)
