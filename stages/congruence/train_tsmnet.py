"""Train and score TSMNet, which takes signals and aligns them by its own batch norm."""

import logging

from neurospd.classifiers import TSMNetClassifier
from neurospd.core.files import atomic_path, write_text
from neurospd.studies.congruence.data import load_signals, signal_files
from neurospd.studies.congruence.folds import plan_repeats
from neurospd.studies.congruence.methods import TSMNET
from neurospd.studies.congruence.settings import TSMNetSettings
from stages.common import read, run
from stages.congruence.paths import PREPARED, TRAINED
from stages.congruence.training import run_plan

logger = logging.getLogger(__name__)


def main() -> None:
    settings = read("congruence.tsmnet", TSMNetSettings | None)
    files = signal_files(PREPARED)
    if settings is None or not files:
        reason = "congruence.tsmnet is null" if files else "the data set holds no signals"
        logger.info("TSMNet is left out: %s.", reason)
        with atomic_path(TRAINED / "tsmnet") as folder:
            write_text(folder / "left_out.txt", f"{reason}\n")
        return
    model = TSMNetClassifier(**settings.model_dump(exclude={"rate"}))
    signals = load_signals(files, settings.rate)
    seed, seeds = read("seed", int), read("congruence.seeds.tsmnet", int)
    run_plan("tsmnet", plan_repeats(TSMNET, model, signals, seed, seeds))


if __name__ == "__main__":
    run(main)
