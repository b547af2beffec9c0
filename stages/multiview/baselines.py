"""Classify without pre-training, and after pre-training with DeepCCA and VICReg."""

from neurospd.core.files import atomic_path
from neurospd.core.settings import Protocol
from neurospd.geocca.objective_settings import DeepCCASettings, VICRegSettings
from neurospd.studies.multiview import methods as names
from neurospd.studies.multiview.folds import Method
from stages.common import read, run
from stages.multiview.common import evaluate
from stages.multiview.paths import FOLDER


def main() -> None:
    protocol = read("geocca.protocol", Protocol)
    methods = {
        names.FEW: Method(),
        names.MANY: Method(view="all"),
        names.DEEPCCA: Method(read("loss.deepcca", DeepCCASettings), protocol),
        names.VICREG: Method(read("loss.vicreg", VICRegSettings), protocol),
    }
    with atomic_path(FOLDER / "baselines") as folder:
        evaluate(folder, on_both=methods, on_main={names.UNTRAINED: Method(untrained=True)})


if __name__ == "__main__":
    run(main)
