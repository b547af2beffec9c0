"""Functions of symmetric matrices, f(C) = U f(Λ) Uᵀ, with one rule for their gradients.

By the Daleckii-Krein theorem, the gradient is U (K ∘ Uᵀ G U) Uᵀ, where K holds the divided
differences (f(a) - f(b)) / (a - b) of each pair of eigenvalues, and f'(a) where a = b. Each K is
written here in a form free of cancellation, so close eigenvalues need no tolerance at all.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from neurospd.core.errors import InputError
from neurospd.geometry import solver
from neurospd.geometry.kernels.launch import LARGEST_PRODUCT_SIZE, lane_count, launch
from neurospd.geometry.tensors import accepts_arrays, symmetrize
from neurospd.geometry.validation import SINGULAR_REMEDY, MatrixError, check_square, locate

OfEigenvalues = Callable[[Tensor], Tensor]
# Maps the lesser and the greater eigenvalue of each pair, both (..., pairs), to one number a pair.
OfPairs = Callable[[Tensor, Tensor], Tensor]


class Spectrum(NamedTuple):
    """Eigenvalues (..., n) with eigenvectors in columns (..., n, n), on any device."""

    values: Tensor
    vectors: Tensor

    def compose(self, values: Tensor) -> Tensor:
        """Return U diag(values) Uᵀ."""
        return solver.compose(values, self.vectors)

    def pull_back(self, gradient: Tensor, differences: OfPairs) -> Tensor:
        """Return U (K ∘ Uᵀ G U) Uᵀ, for the symmetric part G of ``gradient``."""
        pairs = _ordered(self.values.unsqueeze(-1), self.values.unsqueeze(-2))
        slopes = differences(*(x.flatten(-2) for x in pairs)).reshape(self.vectors.shape)
        inner = (self.vectors.mT @ symmetrize(gradient) @ self.vectors).mul_(slopes)
        return self.vectors @ inner @ self.vectors.mT

    def pull_back_log(self, gradient: Tensor, floor: float | Tensor | None = None) -> Tensor:
        """Do the same for the logarithm, of eigenvalues that were raised to ``floor`` if given."""
        if floor is None:
            return self.pull_back(gradient, log_differences)
        return self.pull_back(gradient, partial(_rectified_log_differences, floor=floor))


class PackedSpectrum(NamedTuple):
    """The same for the CPU kernels: values are in no order, and vectors stay in their lanes.

    What goes with the values has the batch last in memory, so torch works on long runs of it.
    """

    values: Tensor
    packed: Tensor

    def compose(self, values: Tensor) -> Tensor:
        out = self._new_matrices()
        by_index = values.to(out.dtype).expand_as(self.values).movedim(-1, 0)
        launch("compose", out.shape[:-2], out.shape[-1], self.packed, by_index, out)
        return out

    def pull_back(self, gradient: Tensor, differences: OfPairs) -> Tensor:
        out, by_index = self._new_matrices(), self.values.movedim(-1, 0)
        members = (by_index.index_select(0, x).movedim(0, -1) for x in _pairs(len(by_index)))
        slopes = differences(*_ordered(*members)).to(out.dtype).movedim(-1, 0)
        launch(
            "pull_back",
            out.shape[:-2],
            out.shape[-1],
            self.packed,
            gradient,
            slopes,
            None,
            None,
            out,
        )
        return out

    def pull_back_log(self, gradient: Tensor, floor: float | Tensor | None = None) -> Tensor:
        """Do the same for the logarithm, whose differences the kernel works out itself."""
        out, floors = self._new_matrices(), None
        if floor is not None:
            floors = torch.as_tensor(floor, dtype=out.dtype).expand(*out.shape[:-2], 1)
        by_index = self.values.movedim(-1, 0)
        launch(
            "pull_back",
            out.shape[:-2],
            out.shape[-1],
            self.packed,
            gradient,
            None,
            by_index,
            floors,
            out,
        )
        return out

    def _new_matrices(self) -> Tensor:
        return self.values.new_empty(*self.values.shape, self.values.shape[-1])


def spectrum_of(matrices: Tensor) -> Spectrum | PackedSpectrum:
    """Decompose symmetric matrices (..., n, n), reading their lower triangles."""
    check_square(matrices.shape, "matrices")
    *batch, n, _ = matrices.shape
    if matrices.is_cpu and n <= LARGEST_PRODUCT_SIZE:
        width = lane_count(matrices.dtype)
        values = matrices.new_empty(n, *batch)
        packed = matrices.new_empty(math.ceil(math.prod(batch) / width), n, n, width)
        if not launch("decompose", batch, n, matrices, values, None, packed):
            return PackedSpectrum(values.movedim(0, -1), packed)
    # After a failure, this names the matrix that is not finite, or hands it to LAPACK.
    return Spectrum(*solver.decompose(matrices))


def _ordered(first: Tensor, second: Tensor) -> tuple[Tensor, Tensor]:
    return torch.minimum(first, second), torch.maximum(first, second)


@cache
def _pairs(n: int) -> tuple[Tensor, ...]:
    return torch.triu_indices(n, n, device="cpu").unbind()


class _Spectral(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, matrices: Tensor, function: OfEigenvalues, differences: OfPairs
    ) -> Tensor:
        spectrum = spectrum_of(matrices)
        ctx.save_for_backward(*spectrum)
        ctx.kind, ctx.differences = type(spectrum), differences
        return spectrum.compose(function(spectrum.values))

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None, None]:
        return ctx.kind(*ctx.saved_tensors).pull_back(gradient, ctx.differences), None, None


class _Logarithm(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, matrices: Tensor, floor: float | Tensor | None) -> Tensor:
        spectrum = spectrum_of(matrices)
        ctx.save_for_backward(*spectrum)
        ctx.kind, ctx.floor = type(spectrum), floor
        values = spectrum.values
        positive = require_positive(values) if floor is None else values.clamp_min(floor)
        return spectrum.compose(positive.log())

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None]:
        return ctx.kind(*ctx.saved_tensors).pull_back_log(gradient, ctx.floor), None


def require_positive(values: Tensor, *, or_zero: bool = False) -> Tensor:
    """Return eigenvalues (..., n) as they are, or name the first matrix that is not definite."""
    spectra = values.detach()
    if spectra.numel() == 0 or spectra.min().item() > 0:
        return values
    least, greatest = spectra.aminmax(dim=-1)
    rounding = values.shape[-1] * torch.finfo(values.dtype).eps * greatest
    failed = least < -rounding if or_zero else least <= 0
    if failed.any():
        index = int(failed.flatten().nonzero()[0])
        precision = " Or compute in float64." if values.dtype == torch.float32 else ""
        raise MatrixError(
            f"{locate('matrices', index, failed.shape)} is not positive definite: its eigenvalues "
            f"run from {least.flatten()[index]:.3g} to {greatest.flatten()[index]:.3g}. "
            f"{SINGULAR_REMEDY}{precision}"
        )
    return values.clamp_min(0)


def _not_zero(x: Tensor) -> Tensor:
    """Keep 0 / 0 away. Below eps², log1p(x) / x and expm1(x) / x are exactly 1."""
    return x.clamp_min_(torch.finfo(x.dtype).eps ** 2)


def log_differences(low: Tensor, high: Tensor) -> Tensor:
    """Return the divided differences (log high - log low) / (high - low)."""
    ratio = _not_zero((high - low).div_(low))
    return ratio.log1p().div_(ratio).div_(low)


def _exp_differences(low: Tensor, high: Tensor) -> Tensor:
    fall = _not_zero(high - low).neg_()
    return fall.expm1().div_(fall).mul_(high.exp())


def _power_differences(low: Tensor, high: Tensor, exponent: float | Tensor) -> Tensor:
    ratio = _not_zero((high - low).div_(low))
    return ratio.log1p().mul_(exponent).expm1_().div_(ratio).mul_(low.pow(exponent - 1))


def _sqrt_differences(low: Tensor, high: Tensor) -> Tensor:
    return low.clamp_min(0).sqrt_().add_(high.clamp_min(0).sqrt_()).reciprocal_()


def _invsqrt_differences(low: Tensor, high: Tensor) -> Tensor:
    low, high = low.sqrt(), high.sqrt()
    return (low + high).mul_(low).mul_(high).reciprocal_().neg_()


def _rectifier_differences(low: Tensor, high: Tensor, floor: float | Tensor) -> Tensor:
    # This is the share of [low, high] above the floor. At a tie the quotient is infinite, and the
    # clamp makes it the slope; only a tie on the floor itself is 0 / 0.
    return (high - floor).div_(high - low).clamp_(0, 1).nan_to_num_(0)


def _rectified_log_differences(low: Tensor, high: Tensor, floor: float | Tensor) -> Tensor:
    slopes = log_differences(low.clamp_min(floor), high.clamp_min(floor))
    return slopes.mul_(_rectifier_differences(low, high, floor))


def _as_floor(floor: float | Tensor) -> float | Tensor:
    return floor.detach().unsqueeze(-1) if isinstance(floor, Tensor) else floor


@accepts_arrays
def logm(matrices: Tensor) -> Tensor:
    r"""Return the logarithms of SPD matrices.

    .. math:: \log C = U \log(\Lambda) U^\top

    The gradient is exact at repeated eigenvalues, such as those of the identity.

    Parameters
    ----------
    matrices : Tensor or array, shape (..., n, n)
        Symmetric positive definite matrices.

    Returns
    -------
    logarithms : Tensor or array, shape (..., n, n)
        Symmetric matrices.

    Raises
    ------
    InputError
        Names the first matrix that is not finite or not positive definite.

    References
    ----------
    Higham (2008), Functions of Matrices, section 3.2, for the gradient.

    Examples
    --------
    >>> import numpy as np
    >>> from neurospd.geometry import logm
    >>> logm(np.diag([1.0, np.e**2])).round(6)
    array([[0., 0.],
           [0., 2.]])
    """
    return _Logarithm.apply(matrices, None)


@accepts_arrays
def expm(matrices: Tensor) -> Tensor:
    r"""Return the exponentials of symmetric matrices, undoing `logm`.

    .. math:: \exp S = U \exp(\Lambda) U^\top

    Parameters
    ----------
    matrices : Tensor or array, shape (..., n, n)
        Symmetric matrices. Only their lower triangles are read.

    Returns
    -------
    exponentials : Tensor or array, shape (..., n, n)
        Symmetric positive definite matrices.

    References
    ----------
    Higham (2008), Functions of Matrices, section 3.2, for the gradient.

    Examples
    --------
    >>> import numpy as np
    >>> from neurospd.geometry import expm
    >>> expm(np.log(2) * np.array([[0, 1], [1, 0]])).round(6)
    array([[1.25, 0.75],
           [0.75, 1.25]])
    """
    return _Spectral.apply(matrices, torch.exp, _exp_differences)


@accepts_arrays
def sqrtm(matrices: Tensor) -> Tensor:
    r"""Return the symmetric square roots of positive semidefinite matrices.

    .. math:: C^{1/2} = U \Lambda^{1/2} U^\top

    Parameters
    ----------
    matrices : Tensor or array, shape (..., n, n)
        Symmetric positive semidefinite matrices. A singular one has no finite gradient.

    Returns
    -------
    roots : Tensor or array, shape (..., n, n)
        Symmetric positive semidefinite matrices.

    References
    ----------
    Higham (2008), Functions of Matrices, section 3.2, for the gradient.

    Examples
    --------
    >>> import numpy as np
    >>> from neurospd.geometry import sqrtm
    >>> sqrtm(np.array([[5.0, 4.0], [4.0, 5.0]])).round(6)
    array([[2., 1.],
           [1., 2.]])
    """
    return _Spectral.apply(
        matrices, lambda x: require_positive(x, or_zero=True).sqrt(), _sqrt_differences
    )


@accepts_arrays
def invsqrtm(matrices: Tensor) -> Tensor:
    r"""Return the inverse square roots of SPD matrices, which whiten them.

    .. math:: C^{-1/2} = U \Lambda^{-1/2} U^\top

    Parameters
    ----------
    matrices : Tensor or array, shape (..., n, n)
        Symmetric positive definite matrices.

    Returns
    -------
    whiteners : Tensor or array, shape (..., n, n)
        Symmetric positive definite matrices.

    References
    ----------
    Higham (2008), Functions of Matrices, section 3.2, for the gradient.

    Examples
    --------
    >>> import numpy as np
    >>> from neurospd.geometry import invsqrtm
    >>> invsqrtm(np.diag([4.0, 25.0])).diagonal().round(6)
    array([0.5, 0.2])
    """
    return _Spectral.apply(matrices, lambda x: require_positive(x).rsqrt(), _invsqrt_differences)


@accepts_arrays
def powm(matrices: Tensor, exponent: float | Tensor) -> Tensor:
    r"""Raise SPD matrices to a real power.

    .. math:: C^p = U \Lambda^p U^\top

    Parameters
    ----------
    matrices : Tensor or array, shape (..., n, n)
        Symmetric positive definite matrices.
    exponent : float or Tensor of shape (...)
        The power p. A tensor broadcasts against the leading dimensions and receives a gradient.

    Returns
    -------
    powers : Tensor or array, shape (..., n, n)
        Symmetric positive definite matrices.

    References
    ----------
    Higham (2008), Functions of Matrices, section 3.2, for the gradient.

    Examples
    --------
    >>> import numpy as np
    >>> from neurospd.geometry import powm
    >>> powm(np.diag([8.0, 27.0]), 1 / 3).diagonal().round(6)
    array([2., 3.])
    """
    if isinstance(exponent, Tensor):
        if exponent.requires_grad:
            return expm(exponent[..., None, None] * logm(matrices))
        matrices = torch.broadcast_tensors(matrices, exponent[..., None, None])[0]
        exponent = exponent.unsqueeze(-1)
    return _Spectral.apply(
        matrices,
        lambda x: require_positive(x).pow(exponent),
        partial(_power_differences, exponent=exponent),
    )


@accepts_arrays
def rectify(matrices: Tensor, floor: float | Tensor) -> Tensor:
    r"""Raise the eigenvalues of symmetric matrices to a floor, as the ReEig layer does.

    .. math:: U \max(\Lambda, \varepsilon) U^\top

    Parameters
    ----------
    matrices : Tensor or array, shape (..., n, n)
        Symmetric matrices. Only their lower triangles are read.
    floor : float or Tensor of shape (...)
        The least eigenvalue ε, in the unit of the matrices. It receives no gradient.

    Returns
    -------
    rectified : Tensor or array, shape (..., n, n)
        Matrices with no eigenvalue below the floor.

    References
    ----------
    Huang and Van Gool (2017), A Riemannian network for SPD matrix learning, AAAI, section 3.

    Examples
    --------
    >>> import numpy as np
    >>> from neurospd.geometry import rectify
    >>> rectify(np.diag([-1.0, 3.0]), 0.5).diagonal()
    array([0.5, 3. ])
    """
    floor = _as_floor(floor)
    return _Spectral.apply(
        matrices, lambda x: x.clamp_min(floor), partial(_rectifier_differences, floor=floor)
    )


@accepts_arrays
def rectified_logm(matrices: Tensor, floor: float | Tensor) -> Tensor:
    r"""Return ``logm(rectify(matrices, floor))`` from a single decomposition.

    .. math:: U \log(\max(\Lambda, \varepsilon)) U^\top

    Parameters
    ----------
    matrices : Tensor or array, shape (..., n, n)
        Symmetric matrices. Only their lower triangles are read.
    floor : float or Tensor of shape (...)
        The least eigenvalue ε, in the unit of the matrices. It must be positive.

    Returns
    -------
    logarithms : Tensor or array, shape (..., n, n)
        Symmetric matrices.

    References
    ----------
    Huang and Van Gool (2017), A Riemannian network for SPD matrix learning, AAAI, section 3.

    Examples
    --------
    >>> import numpy as np
    >>> from neurospd.geometry import rectified_logm
    >>> rectified_logm(np.diag([-1.0, np.e]), 1.0).diagonal().round(6)
    array([0., 1.])
    """
    floor = _as_floor(floor)
    if not (torch.as_tensor(floor) > 0).all():
        raise InputError(f"floor must be positive for a logarithm to follow, got {floor}.")
    return _Logarithm.apply(matrices, floor)
