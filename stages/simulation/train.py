"""Cross-validate DeepGeoCCA on the simulated pairs, and on shuffled ones."""

from neurospd.core.files import atomic_path, write_csv, write_json
from neurospd.geocca.objective_settings import Epsilon, LossTerms, Penalty
from neurospd.studies.simulation.methods import DEEPGEOCCA, GEODESIC, METHODS
from stages.common import read, run
from stages.geocca import announce_eps
from stages.simulation.common import FOLDER, evaluate


def main() -> None:
    announce_eps()
    loss = read("loss.simulation", LossTerms).resolve(
        eps=read("loss.eps", Epsilon | None), penalty=read("loss.penalty", Penalty)
    )
    with atomic_path(FOLDER / "train") as folder:
        points = evaluate(folder, [m for m in METHODS if m.loss == GEODESIC], {GEODESIC: loss})
        write_csv(folder / "points.csv", points[points.pop("method") == DEEPGEOCCA])
        write_json(folder / "loss.json", loss.model_dump())


if __name__ == "__main__":
    run(main)
