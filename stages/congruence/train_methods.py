"""Train and score the estimators that ``congruence.methods`` lists."""

from pathlib import Path

from neurospd.core.errors import NeurospdError, TrainingError
from neurospd.core.files import atomic_path, write_json, write_text
from neurospd.datasets.files.locations import link_files
from neurospd.studies.congruence.settings import OwnMethod, OwnMethods
from stages.common import read, run
from stages.congruence.paths import ALIGNED, OWN_CODE, PREPARED, TRAINED


def main() -> None:
    if entries := read("congruence.methods", OwnMethods):
        files = _train(entries, read("seed", int), read("congruence.seeds.networks", int))
    else:
        files = []
        with atomic_path(TRAINED / "methods") as folder:
            write_json(folder / "left_out.json", {})
    # DVC hashes this output through its links, so editing one of the files reruns the stage.
    with atomic_path(OWN_CODE) as folder:
        link_files(files, folder)
        write_text(folder / "about.txt", "Links to the files behind congruence.methods.\n")


def _train(entries: tuple[OwnMethod, ...], seed: int, seeds: int) -> list[Path]:
    """Train every method that works, and only then report those that do not."""
    # These load torch, which the usual run without entries can spare itself.
    from neurospd.studies.congruence.folds.inputs import Inputs
    from neurospd.studies.congruence.folds.planning import load_own, plan_own
    from neurospd.studies.congruence.folds.scoring import run_fold
    from stages.congruence.training import write_results
    from stages.folds import fold_runner

    inputs, runner = Inputs(PREPARED, ALIGNED), fold_runner()
    results: dict[str, dict] = {}
    left_out: dict[str, str] = {}
    files, failures = set(), []
    for entry in entries:
        try:
            estimator, own_files = load_own(entry)
            plan = plan_own(estimator, entry.input, inputs, seed, seeds)
            results |= runner.run(run_fold, plan.folds, entry.name, memory=plan.memory)
        except NeurospdError as error:
            failures.append(f"\n  - {error}")
        else:
            left_out |= plan.left_out
            files.update(own_files)
    if failures:
        raise TrainingError(
            f"Mend congruence.methods. The other methods' folds are kept.{''.join(failures)}"
        )
    write_results("methods", results, left_out)
    return sorted(files)


if __name__ == "__main__":
    run(main)
