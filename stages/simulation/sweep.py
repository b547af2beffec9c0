"""Cross-validate DeepGeoCCA on the simulated pairs at each ε of the sweep."""

from neurospd.evaluation.folds.runner import gather
from neurospd.evaluation.scores import write_scores
from neurospd.geocca.objective_settings import EpsilonSweep, LossTerms, Penalty, at_eps
from stages.common import read, run
from stages.simulation.common import FOLDER, train_networks


def main() -> None:
    terms, penalty = read("loss.simulation", LossTerms), read("loss.penalty", Penalty)
    methods = {
        at_eps(eps): terms.resolve(eps=eps, penalty=penalty)
        for eps in read("geocca.simulation.eps_sweep", EpsilonSweep)
    }
    write_scores(FOLDER / "sweep/scores.csv", gather(train_networks(methods), "scores"))


if __name__ == "__main__":
    run(main)
