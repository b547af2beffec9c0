"""Pre-train DeepGeoCCA at each ε of Table 6a, and classify."""

from neurospd.core.files import atomic_path
from neurospd.geocca.objective_settings import EpsilonSweep, LossTerms, Penalty, at_eps
from neurospd.studies.multiview.methods import Method
from stages.common import read, run
from stages.multiview.common import evaluate
from stages.multiview.paths import FOLDER


def main() -> None:
    terms, penalty = read("loss.multiview", LossTerms), read("loss.penalty", Penalty)
    losses = {
        at_eps(eps): terms.resolve(eps=eps, penalty=penalty)
        for eps in read("geocca.multiview.eps_sweep", EpsilonSweep)
    }
    with atomic_path(FOLDER / "sweep") as folder:
        evaluate(folder, losses, on_main=[Method(name, loss=name) for name in losses])


if __name__ == "__main__":
    run(main)
