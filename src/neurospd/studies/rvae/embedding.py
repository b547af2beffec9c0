"""The UMAP pictures of alignment and of the latent space (Figures 3.2 and 4.2)."""

import inspect
import warnings
from collections.abc import Mapping
from typing import Any
from unittest import mock

import numba
import numpy as np
import pandas as pd
from sklearn.neighbors import NearestNeighbors

from neurospd.studies.rvae.settings import EmbeddingSettings

# UMAP's spectral start needs more points than this.
_TOO_FEW = 3


def embed_views(views: Mapping[str, Any], settings: EmbeddingSettings, seed: int) -> pd.DataFrame:
    """Return the ``view``, ``subject``, ``kind`` (real or synthetic), ``x`` and ``y`` of points."""
    random = np.random.default_rng(seed)
    real = np.sort(random.permutation(len(views["subjects"]))[: settings.points])
    synthetic = views["synthetic"][: len(real)]
    subjects = views["subjects"][real].tolist()
    inputs = {name: views[name][real] for name in ("unaligned", "aligned", "latent")}
    inputs["generated"] = np.concatenate([inputs["aligned"], synthetic])
    frames = []
    for name, vectors in inputs.items():
        extra = len(vectors) - len(real)
        x, y = _embed(vectors, settings, seed).T
        kinds = ["real"] * len(real) + ["synthetic"] * extra
        owners = subjects + [""] * extra
        frames.append(
            pd.DataFrame({"view": name, "subject": owners, "kind": kinds, "x": x, "y": y})
        )
    return pd.concat(frames, ignore_index=True)


def _embed(vectors: np.ndarray, settings: EmbeddingSettings, seed: int) -> np.ndarray:
    k = min(settings.n_neighbors, len(vectors))
    # Exact neighbours from scikit-learn spare the compilation of UMAP's own search.
    distances, indices = NearestNeighbors(n_neighbors=k).fit(vectors).kneighbors(vectors)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about threads and transforms, which are not used
        model = _import_umap().UMAP(
            n_neighbors=k,
            min_dist=settings.min_dist,
            precomputed_knn=(indices, distances),
            init="spectral" if len(vectors) > _TOO_FEW else "random",
            random_state=seed,
        )
        return model.fit_transform(vectors)


def _import_umap() -> Any:
    """Import UMAP so that it compiles only the functions that are called.

    numba compiles a function with a declared signature when it is defined. In a fresh environment
    that makes this import take over a minute, for dozens of functions of which seven are needed.
    Nothing is cached, so other programs that use UMAP are unaffected.
    """
    njit: Any = numba.njit

    def njit_on_first_call(*arguments: Any, **options: Any) -> Any:
        functions = [argument for argument in arguments if inspect.isfunction(argument)]
        return njit(*functions, **options | {"cache": False, "parallel": False})

    with mock.patch.object(numba, "njit", njit_on_first_call):
        import umap
    return umap
