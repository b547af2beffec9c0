"""Train the rows that do not use DeepGeoCCA's loss, and score the untrained controls."""

from neurospd.geocca.objective_settings import DeepCCASettings, VICRegSettings
from neurospd.studies.eegfmri.settings import LinearSettings
from stages.common import read, run
from stages.eegfmri.paths import BASELINES
from stages.eegfmri.training import train


def main() -> None:
    objectives = {
        "linear": read("geocca.eegfmri.linear", LinearSettings),
        "deepcca": read("loss.deepcca", DeepCCASettings),
        "vicreg": read("loss.vicreg", VICRegSettings),
        "untrained": None,
    }
    train(objectives, BASELINES)


if __name__ == "__main__":
    run(main)
