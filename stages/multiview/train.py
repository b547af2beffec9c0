"""Pre-train DeepGeoCCA and classify: for Table 2, for Table 6b and under both protocols."""

from neurospd.core.files import atomic_path, write_json
from neurospd.core.settings import Protocol
from neurospd.geocca.objective_settings import Epsilon, LossTerms, Penalty
from neurospd.studies.multiview import methods as names
from neurospd.studies.multiview.folds import Method
from neurospd.studies.multiview.settings import WeightSweep
from stages.common import read, run
from stages.multiview.common import evaluate
from stages.multiview.paths import FOLDER


def main() -> None:
    loss = read("loss.multiview", LossTerms).resolve(
        eps=read("loss.eps", Epsilon | None), penalty=read("loss.penalty", Penalty)
    )
    protocol = read("geocca.protocol", Protocol)
    ablation = {
        names.at_alpha3(weight): Method(loss.model_copy(update={"alpha3": weight}), protocol)
        for weight in read("geocca.multiview.alpha3_sweep", WeightSweep)
    }
    audit = {names.PUBLISHED: Method(loss, "published"), names.STRICT: Method(loss, "strict")}
    with atomic_path(FOLDER / "train") as folder:
        evaluate(
            folder, on_both={names.DEEPGEOCCA: Method(loss, protocol)}, on_main=ablation | audit
        )
        write_json(folder / "loss.json", loss.model_dump())


if __name__ == "__main__":
    run(main)
