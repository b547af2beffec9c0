"""The two baselines without a network: CCA and Riemannian CCA."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from neurospd.core.errors import InputError
from neurospd.core.persistence import Savable
from neurospd.geocca.canonical import CanonicalPair, require_paired
from neurospd.geocca.inputs import VIEW_NAMES, finite_view, require_fitted_shape, tangent_vectors
from neurospd.geometry import check_spd, frechet_mean, vectorize


class CCA(Savable, BaseEstimator):
    r"""One-component canonical correlation analysis, with matrices read as plain vectors.

    It finds the weights :math:`u` and :math:`v` that maximise

    .. math::

        \frac{u^\top \Sigma_{ab} v}{\sqrt{u^\top \Sigma_{aa} u} \sqrt{v^\top \Sigma_{bb} v}} .

    A view is an array of symmetric matrices (pairs, n, n) or of vectors (pairs, features).

    Parameters
    ----------
    ridge : float, default=0.0
        Added to each view's covariance, as a share of its mean variance.

    Attributes
    ----------
    components_ : list of two dicts
        Each view's ``mean``, ``weights`` and ``loadings``, of shape (features,).

    References
    ----------
    Ju, Kobler et al. (2024), Deep Geodesic Canonical Correlation Analysis for Covariance-Based
    Neuroimaging Data, section 2.2.

    Examples
    --------
    >>> import numpy as np
    >>> from neurospd.geocca import CCA
    >>> random = np.random.default_rng(0)
    >>> logs = random.normal(0, 0.3, (2, 200, 2))
    >>> logs[:, :, 0] += random.normal(0, 1, 200)  # the source that the views share
    >>> A, B = np.exp(logs)[..., None] * np.eye(2)
    >>> CCA().fit(A[:150], B[:150]).score(A[150:], B[150:]) > 0.7
    True
    """

    def __init__(self, ridge: float = 0.0) -> None:
        self.ridge = ridge

    def fit(self, A: np.ndarray, B: np.ndarray) -> Self:
        """Find the pair of directions along which ``A`` and ``B`` correlate most.

        Parameters
        ----------
        A, B : array of shape (pairs, ...)
            The two views. Trial i of ``A`` belongs to trial i of ``B``.

        Returns
        -------
        self
            The fitted estimator.
        """
        if not self.ridge >= 0:
            raise InputError(f"ridge must be zero or more; got {self.ridge}.")
        views = [self._check(view, side) for side, view in enumerate((A, B))]
        require_paired(views[0], views[1])
        self.shapes_ = [list(view.shape[1:]) for view in views]
        self._fit_reference(views)
        pair = CanonicalPair.fit(*self._vectors(A, B), ridge=self.ridge)
        self.components_ = pair.to_fields()
        return self

    def transform(
        self, A: np.ndarray, B: np.ndarray | None = None
    ) -> np.ndarray | tuple[np.ndarray, np.ndarray]:
        """Return the canonical variate of ``A``, or those of both views.

        Parameters
        ----------
        A : array of shape (pairs, ...)
            The first view.
        B : array of shape (pairs, ...), optional
            The second view.

        Returns
        -------
        ndarray of shape (pairs, 1), or a pair of them
            Each has unit variance on the training pairs.
        """
        pair = self._pair()
        first = pair.first.project(self._view_vectors(A, 0))[:, None]
        if B is None:
            return first
        return first, pair.second.project(self._view_vectors(B, 1))[:, None]

    def evaluate(self, A: np.ndarray, B: np.ndarray) -> dict[str, float]:
        """Score pairs along the fitted directions.

        Parameters
        ----------
        A, B : array of shape (pairs, ...)
            The two views. Trial i of ``A`` belongs to trial i of ``B``.

        Returns
        -------
        dict
            ``correlation`` is Pearson's, between the two variates. ``r2`` is the share of a
            view's variance that its variate explains, averaged over the views.
        """
        return self._pair().scores(*self._vectors(A, B))

    def score(self, A: np.ndarray, B: np.ndarray) -> float:
        """Return Pearson's correlation between the two canonical variates.

        Parameters
        ----------
        A, B : array of shape (pairs, ...)
            The two views. Trial i of ``A`` belongs to trial i of ``B``.

        Returns
        -------
        float
            The correlation, from -1 to 1.
        """
        return self.evaluate(A, B)["correlation"]

    def _pair(self) -> CanonicalPair:
        check_is_fitted(self)
        return CanonicalPair.from_fields(self.components_)

    def _check(self, view: np.ndarray, side: int) -> np.ndarray:
        view = finite_view(view, side)
        if view.ndim != 2 and view.shape[1:] != (view.shape[-1],) * 2:
            raise InputError(
                f"{VIEW_NAMES[side]} has shape {view.shape}. Give matrices (pairs, n, n) or "
                "vectors (pairs, features)."
            )
        return view

    def _vectors(self, A: np.ndarray, B: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._view_vectors(A, 0), self._view_vectors(B, 1)

    def _view_vectors(self, view: np.ndarray, side: int) -> np.ndarray:
        view = self._check(view, side)
        require_fitted_shape(view, self.shapes_[side], side)
        return self._flatten(view, side)

    def _fit_reference(self, views: list[np.ndarray]) -> None:
        """Plain vectors need no reference point."""

    def _flatten(self, view: np.ndarray, side: int) -> np.ndarray:
        return view if view.ndim == 2 else vectorize(view)


class RieCCA(CCA):
    r"""Riemannian CCA: `CCA` of the tangent vectors at each view's Fréchet mean :math:`M`.

    .. math::

        a_i = \operatorname{vec} \log (M^{-1/2} A_i M^{-1/2})

    A view is an array of SPD matrices (pairs, n, n), or of vectors, which are used as they are.

    Parameters
    ----------
    ridge : float, default=0.0
        Added to each view's tangent covariance, as a share of its mean variance.

    Attributes
    ----------
    components_ : list of two dicts
        Each view's ``mean``, ``weights`` and ``loadings``, of shape (features,).
    means_ : list of two ndarrays of shape (n, n)
        Each view's Fréchet mean, or None for a view of vectors.

    References
    ----------
    Ju, Kobler et al. (2024), Deep Geodesic Canonical Correlation Analysis for Covariance-Based
    Neuroimaging Data, section 2.4 and appendix D.

    Examples
    --------
    >>> import numpy as np
    >>> from neurospd.geocca import RieCCA
    >>> random = np.random.default_rng(0)
    >>> logs = random.normal(0, 0.3, (2, 200, 2))
    >>> logs[:, :, 0] += random.normal(0, 1, 200)  # the source that the views share
    >>> A, B = np.exp(logs)[..., None] * np.eye(2)
    >>> RieCCA().fit(A[:150], B[:150]).score(A[150:], B[150:]) > 0.85
    True
    """

    def _check(self, view: np.ndarray, side: int) -> np.ndarray:
        view = super()._check(view, side)
        if view.ndim == 3:
            check_spd(view, name=VIEW_NAMES[side])
        return view

    def _fit_reference(self, views: list[np.ndarray]) -> None:
        self.means_ = [frechet_mean(view) if view.ndim == 3 else None for view in views]

    def _flatten(self, view: np.ndarray, side: int) -> np.ndarray:
        mean = self.means_[side]
        return view if mean is None else tangent_vectors(view, mean)
