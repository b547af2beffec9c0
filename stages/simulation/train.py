"""Cross-validate DeepGeoCCA on the simulated pairs, and on shuffled ones."""

from neurospd.core.files import atomic_path, write_csv, write_json
from neurospd.evaluation.folds.runner import gather
from neurospd.evaluation.scores import write_scores
from neurospd.geocca.objective_settings import Epsilon, LossTerms, Penalty
from neurospd.studies.simulation.methods import DEEPGEOCCA, SHUFFLED
from stages.common import read, run
from stages.simulation.common import FOLDER, train_networks


def main() -> None:
    loss = read("loss.simulation", LossTerms).resolve(
        eps=read("loss.eps", Epsilon | None), penalty=read("loss.penalty", Penalty)
    )
    results = train_networks({DEEPGEOCCA: loss, SHUFFLED: loss}, shuffled=[SHUFFLED])
    with atomic_path(FOLDER / "train") as folder:
        write_scores(folder / "scores.csv", gather(results, "scores"))
        write_csv(folder / "points.csv", results[DEEPGEOCCA]["points"])
        write_json(folder / "loss.json", loss.model_dump())


if __name__ == "__main__":
    run(main)
