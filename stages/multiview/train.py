"""Pre-train DeepGeoCCA and classify: for Table 2, for Table 6b and under both protocols."""

from neurospd.core.files import atomic_path, write_json
from neurospd.geocca.objective_settings import Epsilon, LossTerms, Penalty
from neurospd.studies.multiview.methods import (
    GEODESIC,
    METHODS,
    PUBLISHED,
    STRICT,
    Method,
    at_alpha3,
)
from neurospd.studies.multiview.settings import WeightSweep
from stages.common import read, run
from stages.geocca import announce_eps
from stages.multiview.common import evaluate
from stages.multiview.paths import FOLDER


def main() -> None:
    announce_eps()
    loss = read("loss.multiview", LossTerms).resolve(
        eps=read("loss.eps", Epsilon | None), penalty=read("loss.penalty", Penalty)
    )
    ablation = {
        at_alpha3(weight): loss.model_copy(update={"alpha3": weight})
        for weight in read("geocca.multiview.alpha3_sweep", WeightSweep)
    }
    on_main = [
        *(Method(name, loss=name) for name in ablation),
        Method(PUBLISHED, loss=GEODESIC, protocol="published"),
        Method(STRICT, loss=GEODESIC, protocol="strict"),
    ]
    listed = [method for method in METHODS if method.loss == GEODESIC]
    with atomic_path(FOLDER / "train") as folder:
        evaluate(folder, {GEODESIC: loss, **ablation}, on_both=listed, on_main=on_main)
        write_json(folder / "loss.json", loss.model_dump())


if __name__ == "__main__":
    run(main)
