"""Cross-validate CCA, RieCCA, DeepCCA and VICReg on the simulated pairs."""

from neurospd.evaluation.folds.runner import gather
from neurospd.evaluation.scores import write_scores
from neurospd.geocca.objective_settings import DeepCCASettings, ObjectiveSettings, VICRegSettings
from neurospd.studies.simulation.folds import run_linear
from stages.common import read, run
from stages.simulation.common import FOLDER, read_data, train_networks


def main() -> None:
    linear = {method: run_linear(method, **read_data()) for method in ("CCA", "RieCCA")}
    networks: dict[str, ObjectiveSettings] = {
        "DeepCCA": read("loss.deepcca", DeepCCASettings),
        "VICReg": read("loss.vicreg", VICRegSettings),
    }
    results = linear | train_networks(networks)
    write_scores(FOLDER / "baselines/scores.csv", gather(results, "scores"))


if __name__ == "__main__":
    run(main)
