"""The scripts that dvc.yaml runs. Each reads params, calls the package and writes outputs."""

import gc
import os
import sys
from pathlib import Path

# Imports create a million long-lived objects, which the default threshold has searched many times.
gc.set_threshold(100_000, 50, 100)

# A temporary or queued experiment runs in a copy of the repository, and must use that copy's
# code even if the workspace is installed. Worker processes inherit the path.
_SOURCE = str(Path("src").absolute())
sys.path.insert(0, _SOURCE)
os.environ.setdefault("MPLBACKEND", "Agg")
# Folds use the cores. A library's threads gain little on small matrices, spin for long while a core
# is busy, and make the last digits of a sum depend on the machine.
for _variable in ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(_variable, "1")
