"""What the training stages share: running folds and writing their results."""

import logging
from collections.abc import Mapping

from neurospd.core.files import atomic_path, write_csv, write_json
from neurospd.evaluation.folds.runner import gather
from neurospd.evaluation.folds.store import FoldResult
from neurospd.evaluation.scores import write_scores
from neurospd.studies.congruence.folds.planning import Planner
from neurospd.studies.congruence.folds.scoring import run_fold, score
from neurospd.studies.congruence.methods import EXPERIMENT, METHODS, Stage
from neurospd.studies.congruence.settings import Description
from stages.congruence.paths import DESCRIPTION, TRAINED
from stages.folds import fold_runner

logger = logging.getLogger(__name__)


def train(stage: Stage, planner: Planner) -> None:
    """Run the listed methods of one stage."""
    plan = planner.plan(stage, METHODS)
    results = fold_runner().run(run_fold, plan.folds, f"congruence, {stage}", memory=plan.memory)
    write_results(stage, results, plan.left_out)


def write_results(
    stage: Stage, results: Mapping[str, FoldResult], left_out: Mapping[str, str]
) -> None:
    """Write the folds' scores, predictions, curves and choices, and what was not run."""
    for reason in dict.fromkeys(left_out.values()):
        names = ", ".join(name for name in left_out if left_out[name] == reason)
        logger.info("Not run, since %s: %s.", reason, names)
    with atomic_path(TRAINED / stage) as folder:
        write_json(folder / "left_out.json", left_out)
        for kind in ("predictions", "curves", "choices"):
            if any(kind in result for result in results.values()):
                write_csv(folder / f"{kind}.csv", gather(results, kind))
        if results:
            scores = score(gather(results, "predictions")).assign(experiment=EXPERIMENT)
            write_scores(
                folder / "scores.csv", scores, data=Description.load(DESCRIPTION).fingerprint
            )
