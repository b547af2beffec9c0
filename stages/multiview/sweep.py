"""Pre-train DeepGeoCCA at each ε of Table 6a, and classify."""

from neurospd.core.files import atomic_path
from neurospd.core.settings import Protocol
from neurospd.geocca.objective_settings import EpsilonSweep, LossTerms, Penalty, at_eps
from neurospd.studies.multiview.folds import Method
from stages.common import read, run
from stages.multiview.common import evaluate
from stages.multiview.paths import FOLDER


def main() -> None:
    terms, penalty = read("loss.multiview", LossTerms), read("loss.penalty", Penalty)
    protocol = read("geocca.protocol", Protocol)
    methods = {
        at_eps(eps): Method(terms.resolve(eps=eps, penalty=penalty), protocol)
        for eps in read("geocca.multiview.eps_sweep", EpsilonSweep)
    }
    with atomic_path(FOLDER / "sweep") as folder:
        evaluate(folder, on_both={}, on_main=methods)


if __name__ == "__main__":
    run(main)
