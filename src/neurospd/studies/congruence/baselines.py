"""The classical classifiers, on every alignment."""

from collections.abc import Sequence
from functools import partial

from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.svm import SVC

from neurospd.classifiers import CSPLDA, MinimumDistanceToMean, TangentSpace
from neurospd.datasets.trials import Trials
from neurospd.studies.congruence.alignments import Alignments
from neurospd.studies.congruence.folds import Fold, Outcome, Plan, with_strict_test
from neurospd.studies.congruence.names import CLASSIFIERS, RA, UNALIGNED, pipeline
from neurospd.studies.congruence.settings import ClassifierSettings


def classify(
    fold: Fold, alignment: str, settings: ClassifierSettings, names: Sequence[str] = CLASSIFIERS
) -> Outcome:
    """Fit the named classifiers. Those on tangent vectors share one tangent space."""
    space = TangentSpace()
    vectors = fold.mapped(space.fit_transform(fold.train), space)
    models = {
        "MDM": (MinimumDistanceToMean(), fold),
        "TSLR": (LogisticRegression(C=settings.logistic_c, max_iter=2000), vectors),
        "TSA-LDA": (LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto"), vectors),
        "TS-SVM": (SVC(C=settings.svm_c), vectors),
    }
    return Outcome(
        {
            pipeline(alignment, name): data.apply(model.fit(data.train, data.labels), "predict")
            for name, (model, data) in models.items()
            if name in names
        }
    )


def filter_spatially(fold: Fold, name: str, filters: int) -> Outcome:
    """Fit CSP and LDA."""
    return Outcome({name: fold.apply(CSPLDA(filters).fit(fold.train, fold.labels), "predict")})


def plan_baselines(
    covariances: Trials, alignments: Alignments, settings: ClassifierSettings
) -> Plan:
    """List the folds of all classical methods. None of them is random."""
    csp = partial(filter_spatially, filters=settings.csp_filters)
    plan = {}
    for subject in alignments.aligners[RA]:
        jobs: Plan = {
            UNALIGNED: {"method": partial(classify, alignment=UNALIGNED, settings=settings)},
            "CSP-LDA": {"method": partial(csp, name="CSP-LDA")},
        }
        for name in alignments.aligners:
            names = (*CLASSIFIERS, "TS-SVM") if name == RA else CLASSIFIERS
            jobs[name] = {
                "prepare": alignments.preparation(name, subject),
                "method": partial(classify, alignment=name, settings=settings, names=names),
            }
        if alignments.z_scored:
            own, zero_shot = alignments.z_scored
            strict = zero_shot.data[zero_shot.subjects == subject]
            jobs["CSP-LDA-Z"] = {
                "trials": own,
                "prepare": partial(with_strict_test, matrices=strict),
                "method": partial(csp, name="CSP-LDA-Z"),
            }
        for name, job in jobs.items():
            plan[f"{name}, subject {subject}"] = {"trials": covariances, "subject": subject, **job}
    return plan
