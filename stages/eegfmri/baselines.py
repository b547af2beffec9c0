"""Train the six rows that do not use DeepGeoCCA's loss."""

from neurospd.geocca.objective_settings import DeepCCASettings, ObjectiveSettings, VICRegSettings
from neurospd.studies.eegfmri.names import ENCODERS, LINEAR
from neurospd.studies.eegfmri.settings import LinearSettings
from stages.common import read, run
from stages.eegfmri.paths import BASELINES
from stages.eegfmri.training import train


def main() -> None:
    methods: dict[str, LinearSettings | ObjectiveSettings] = {}
    methods |= dict.fromkeys(LINEAR, read("geocca.eegfmri.linear", LinearSettings))
    for encoder in ENCODERS:
        methods[f"{encoder} + DeepCCA"] = read("loss.deepcca", DeepCCASettings)
        methods[f"{encoder} + VICReg"] = read("loss.vicreg", VICRegSettings)
    train(methods, BASELINES)


if __name__ == "__main__":
    run(main)
