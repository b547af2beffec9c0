"""What the aligners share: statistics for each group, and a rule for groups not seen in fit."""

import warnings
from abc import ABC, abstractmethod
from typing import ClassVar, Self

import numpy as np
import torch
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.utils.validation import check_is_fitted
from torch import Tensor

from neurospd.core.errors import InputError
from neurospd.core.persistence import Savable
from neurospd.geometry.validation import check_spd

Statistics = dict[str, Tensor]

_POOLED = (
    "{} was fitted with labels and without groups, so it treats all training trials as one "
    "subject. cross_val_score(groups=...) gives the groups to the splitter alone: call "
    "sklearn.set_config(enable_metadata_routing=True) and pass params={{'groups': subjects}}. "
    "Pipeline.fit takes them as <step>__groups. For a single subject, pass equal groups."
)


class GroupAligner(Savable, TransformerMixin, BaseEstimator, ABC):
    """Maps each group's matrices onto a template that the training groups define."""

    # With scikit-learn's metadata routing on, the subjects arrive without a call to ask for them.
    __metadata_request__fit: ClassVar = {"groups": True}
    __metadata_request__transform: ClassVar = {"groups": True}

    def __init__(self, adapt: bool = True) -> None:
        self.adapt = adapt

    @abstractmethod
    def _describe(self, matrices: Tensor) -> Statistics:
        """Return the statistics of one group."""

    @abstractmethod
    def _pool(self, groups: list[Statistics], matrices: Tensor) -> Statistics:
        """Return the template, from each training group's statistics and all their matrices."""

    @abstractmethod
    def _align(self, matrices: Tensor, own: Statistics) -> Tensor:
        """Map the matrices of a group with statistics ``own`` onto ``self.template_``."""

    def fit(
        self, X: ArrayLike, y: ArrayLike | None = None, groups: ArrayLike | None = None
    ) -> Self:
        """Measure each group, and pool the groups into a template.

        Parameters
        ----------
        X : array of shape (trials, n, n)
            Positive-definite matrices.
        y : array of shape (trials,), optional
            The labels, which are not used. Labels without ``groups`` raise a warning, because that
            is how the call looks when a pipeline has lost the subjects on the way.
        groups : array of shape (trials,), optional
            Each trial's subject or session. Without it, all trials are one group.

        Returns
        -------
        self
            The fitted aligner.
        """
        matrices = as_matrices(X)
        if groups is None and y is not None:
            warnings.warn(_POOLED.format(type(self).__name__), UserWarning, stacklevel=2)
        names, codes = encode_groups(groups, len(matrices))
        measured = {name: self._measure(matrices[codes == i], name) for i, name in enumerate(names)}
        self.n_channels_ = matrices.shape[-1]
        self.template_ = self._pool(list(measured.values()), matrices)
        self.groups_ = {} if groups is None else measured
        return self

    def transform(self, X: ArrayLike, groups: ArrayLike | None = None) -> np.ndarray:
        """Align each group: by its statistics from ``fit``, or else as ``adapt`` says.

        Parameters
        ----------
        X : array of shape (trials, n, n)
            Positive-definite matrices.
        groups : array of shape (trials,), optional
            Each trial's subject or session. Without it, the trials are one new group.

        Returns
        -------
        array of shape (trials, n, n)
            The aligned matrices.
        """
        check_is_fitted(self)
        matrices = as_matrices(X, self.n_channels_)
        names, codes = encode_groups(groups, len(matrices))
        aligned = torch.empty_like(matrices)
        for index, name in enumerate(names):
            members = codes == index
            if name in self.groups_:
                own = self.groups_[name]
            elif self.adapt:
                own = self._measure(matrices[members], name)
            else:
                own = self.template_
            aligned[members] = self._align(matrices[members], own)
        return aligned.numpy()

    def fit_transform(
        self, X: ArrayLike, y: ArrayLike | None = None, groups: ArrayLike | None = None
    ) -> np.ndarray:
        """Fit, and align each training group by its own statistics.

        Parameters
        ----------
        X : array of shape (trials, n, n)
            Positive-definite matrices.
        y : array of shape (trials,), optional
            The labels, which are not used. Labels without ``groups`` raise a warning, because that
            is how the call looks when a pipeline has lost the subjects on the way.
        groups : array of shape (trials,), optional
            Each trial's subject or session. Without it, all trials are one group.

        Returns
        -------
        array of shape (trials, n, n)
            The aligned matrices.
        """
        return self.fit(X, y, groups).transform(X, groups)

    def _measure(self, matrices: Tensor, name: str) -> Statistics:
        return self._describe(require_several_trials(matrices, name))


def fit_without_each(
    aligner: GroupAligner, X: ArrayLike, groups: ArrayLike
) -> dict[str, GroupAligner]:
    """Return, for each group, ``aligner`` fitted on all the others. A group is measured once."""
    matrices = as_matrices(X)
    names, codes = encode_groups(groups, len(matrices))
    measured = {name: aligner._measure(matrices[codes == i], name) for i, name in enumerate(names)}
    fitted = {}
    for index, name in enumerate(names):
        fitted[name] = model = clone(aligner)
        model.n_channels_ = matrices.shape[-1]
        model.groups_ = {other: own for other, own in measured.items() if other != name}
        model.template_ = model._pool(list(model.groups_.values()), matrices[codes != index])
    return fitted


def as_matrices(X: ArrayLike, size: int | None = None) -> Tensor:
    """Return trials × n × n positive-definite matrices in float64; ``size`` is the fitted n."""
    array = check_spd(X, name="X")
    if array.ndim != 3:
        raise InputError(f"X has shape {array.shape}. Give a stack of matrices, trials × n × n.")
    if size is not None and array.shape[1] != size:
        raise InputError(
            f"X holds {array.shape[1]} × {array.shape[1]} matrices, but the model was fitted on "
            f"{size} × {size}. Use the same channels as in training."
        )
    return torch.from_numpy(np.require(array, requirements=["C", "W"]))


def one_per_trial(values: ArrayLike | None, n_trials: int, name: str) -> np.ndarray:
    """Return ``values`` as a vector that can be saved, having checked its length."""
    array = np.asarray(values)
    if array.shape != (n_trials,):
        found = "is missing" if values is None else f"has shape {array.shape}"
        raise InputError(f"{name} {found}. Give one value for each of the {n_trials} trials.")
    if array.dtype == object:  # as pandas hands over strings
        array = np.array(array.tolist())
    if array.dtype == object or (array.dtype.kind == "f" and np.isnan(array).any()):
        raise InputError(f"{name} has missing values. Fill them in or drop those trials.")
    return array


def encode_labels(y: ArrayLike | None, n_trials: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the sorted classes and each trial's index among them."""
    classes, codes = np.unique(one_per_trial(y, n_trials, "y"), return_inverse=True)
    if len(classes) < 2:
        raise InputError(f"y holds only the class {str(classes[0])!r}. Give two classes or more.")
    return classes, codes


def encode_groups(groups: ArrayLike | None, n_trials: int) -> tuple[list[str], np.ndarray]:
    """Return the groups' names and each trial's index among them; no groups is one group, ""."""
    if groups is None:
        return [""], np.zeros(n_trials, dtype=np.int64)
    names, codes = np.unique(one_per_trial(groups, n_trials, "groups"), return_inverse=True)
    return [str(name) for name in names], codes


def require_several_trials(matrices: Tensor, group: str) -> Tensor:
    """Return the matrices of a group that is about to be whitened by its own mean."""
    if len(matrices) < 2:
        raise InputError(
            f"{f'Group {group!r}' if group else 'X'} has one trial, which alignment on its own "
            "mean would erase. Give more trials, or align new trials with adapt=False."
        )
    return matrices
