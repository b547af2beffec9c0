"""Cross-validate DeepGeoCCA on the simulated pairs at each ε of the sweep."""

from neurospd.core.files import atomic_path
from neurospd.geocca.objective_settings import EpsilonSweep, LossTerms, Penalty, at_eps
from neurospd.studies.simulation.methods import Method
from stages.common import read, run
from stages.simulation.common import FOLDER, evaluate


def main() -> None:
    terms, penalty = read("loss.simulation", LossTerms), read("loss.penalty", Penalty)
    losses = {
        at_eps(eps): terms.resolve(eps=eps, penalty=penalty)
        for eps in read("geocca.simulation.eps_sweep", EpsilonSweep)
    }
    with atomic_path(FOLDER / "sweep") as folder:
        evaluate(folder, [Method(name, loss=name) for name in losses], losses)


if __name__ == "__main__":
    run(main)
