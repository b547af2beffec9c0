"""Train the two DeepGeoCCA rows."""

from neurospd.geocca.objective_settings import Epsilon, LossTerms, Penalty
from neurospd.studies.eegfmri.names import ENCODERS
from stages.common import read, run
from stages.eegfmri.paths import DEEPGEOCCA
from stages.eegfmri.training import train


def main() -> None:
    loss = read("loss.eegfmri", LossTerms).resolve(
        eps=read("loss.eps", Epsilon | None), penalty=read("loss.penalty", Penalty)
    )
    train({f"{encoder} + DeepGeoCCA": loss for encoder in ENCODERS}, DEEPGEOCCA)


if __name__ == "__main__":
    run(main)
