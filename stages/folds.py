"""The fold runner, set up as params.yaml says."""

import sys
from pathlib import Path

from neurospd.core.runtime import RuntimeSettings, fold_store
from neurospd.evaluation.folds.runner import FoldRunner
from stages.common import params


def fold_runner() -> FoldRunner:
    # Not through `read`: where folds run changes no result, so it is no stage's param.
    where = params().read("runtime", RuntimeSettings).with_environment()
    script = Path(sys.argv[0])
    stage = " ".join([script.parent.name, script.stem, *sys.argv[1:]])
    return FoldRunner(**dict(where), store=fold_store(), stage=stage)
