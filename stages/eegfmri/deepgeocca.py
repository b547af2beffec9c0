"""Train the two DeepGeoCCA rows."""

from neurospd.geocca.objective_settings import Epsilon, LossTerms, Penalty
from stages.common import read, run
from stages.eegfmri.paths import DEEPGEOCCA
from stages.eegfmri.training import train
from stages.geocca import announce_eps


def main() -> None:
    announce_eps()
    loss = read("loss.eegfmri", LossTerms).resolve(
        eps=read("loss.eps", Epsilon | None), penalty=read("loss.penalty", Penalty)
    )
    train({"deepgeocca": loss}, DEEPGEOCCA)


if __name__ == "__main__":
    run(main)
