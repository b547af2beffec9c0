"""An estimator inside a MOABB evaluation
======================================

This example needs the ``public`` extra. MOABB's fake set is noise and needs no download, so the
scores are near 0.5. Put ``moabb.datasets.BNCI2014_001()`` in its place for real ones.
"""

import tempfile

from moabb.datasets.fake import FakeDataset
from moabb.evaluations import CrossSessionEvaluation
from moabb.paradigms import LeftRightImagery
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from neurospd.classifiers import TangentLogisticRegression
from neurospd.preprocessing import covariance_matrices

dataset = FakeDataset(["left_hand", "right_hand"], n_subjects=2, n_runs=1, n_events=30, seed=0)
pipeline = make_pipeline(FunctionTransformer(covariance_matrices), TangentLogisticRegression())

with tempfile.TemporaryDirectory() as folder:
    evaluation = CrossSessionEvaluation(LeftRightImagery(), [dataset], hdf5_path=folder)
    results = evaluation.process({"tangent logistic regression": pipeline})

print("ROC AUC on simulated noise")
print(results[["subject", "session", "score"]].to_string(index=False))
