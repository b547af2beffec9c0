"""What the four training stages share: running folds and writing their results."""

from neurospd.core.files import atomic_path, write_csv
from neurospd.evaluation.folds.runner import gather
from neurospd.evaluation.scores import write_scores
from neurospd.studies.congruence.folds import Plan, score_fold
from neurospd.studies.congruence.settings import Description
from stages.congruence.paths import DESCRIPTION, TRAINED
from stages.folds import fold_runner


def run_plan(stage: str, plan: Plan) -> None:
    """Write the scores, predictions and training curves of the planned folds."""
    results = fold_runner().run(score_fold, plan, f"congruence, {stage}")
    with atomic_path(TRAINED / stage) as folder:
        fingerprint = Description.load(DESCRIPTION).fingerprint
        write_scores(folder / "scores.csv", gather(results, "scores"), data=fingerprint)
        write_csv(folder / "predictions.csv", gather(results, "predictions"))
        if any("curves" in result for result in results.values()):
            write_csv(folder / "curves.csv", gather(results, "curves"))
