"""DeepGeoCCA's loss (section 3.3), and DeepCCA's and VICReg's behind the same interface.

Latent points are tangent vectors at the identity, ``vectorize(log Z)``, of shape (pairs, ..., d).
That map preserves norms, so a dot product is the Riemannian inner product (Proposition 2).
Dimensions between the first and the last are blocks, each scored on its own. An objective is a
module that maps two views' latents to named terms of shape (...), of which ``"loss"`` is minimised.
"""

from typing import Any

import torch
from torch import Tensor, nn

from neurospd.geocca.objective_settings import (
    DeepCCASettings,
    GeodesicSettings,
    ObjectiveSettings,
    Penalty,
    VICRegSettings,
)
from neurospd.geometry import unvectorize
from neurospd.nn.self_supervised import vicreg_loss

VARIANCE_FLOOR = 1e-4


def geodesic_correlation(
    first: Tensor, second: Tensor, speeds: tuple[Tensor, Tensor] | None = None
) -> Tensor:
    r"""Return the geodesic correlation of two views' tangent vectors at the identity.

    .. math::

        \rho = \frac{\sum_i \langle a_i, b_i \rangle}
                    {\sqrt{\sum_i \lVert a_i \rVert^2} \sqrt{\sum_i \lVert b_i \rVert^2}}

    The vectors are centred first. That changes nothing for data whose Fréchet mean is the
    identity, as the paper assumes, and denies other data the trivial optimum of a constant.

    Parameters
    ----------
    first, second : torch.Tensor of shape (pairs, ..., d)
        Tangent vectors at the identity, ``vectorize(logm(Z))``.
    speeds : pair of torch.Tensor of shape (..., d), optional
        If given, :math:`a_i` and :math:`b_i` are the coordinates along these two directions, and
        the views may differ in d. Otherwise they are the whole vectors.

    Returns
    -------
    torch.Tensor of shape (...)
        One differentiable correlation for each block. It is 0 if a view is constant.

    References
    ----------
    Ju, Kobler et al. (2024), Deep Geodesic Canonical Correlation Analysis for Covariance-Based
    Neuroimaging Data, section 3.3 and appendix K.3.

    Examples
    --------
    >>> import torch
    >>> from neurospd.geocca import geodesic_correlation
    >>> first = torch.tensor([[3.0, 4.0, 0.0], [-3.0, -4.0, 0.0]])
    >>> second = torch.tensor([[1.0, 0.0, 0.0], [-1.0, 0.0, 0.0]])
    >>> round(geodesic_correlation(first, second).item(), 2)
    0.6
    """
    if speeds is not None:
        first = (first * speeds[0]).sum(-1, keepdim=True)
        second = (second * speeds[1]).sum(-1, keepdim=True)
    first, second = _centred(first), _centred(second)
    scales = [_inverse_root(_squares(view, 0).sum(-1)) for view in (first, second)]
    return (first * second).sum((0, -1)) * scales[0] * scales[1]


def cone_cosine(latent: Tensor, speed: Tensor) -> Tensor:
    """Return |cos Θ| between each tangent vector and its block's speed (equation 2)."""
    scale = _inverse_root(_squares(latent, -1)) * _inverse_root(_squares(speed, -1))
    return (latent * speed).sum(-1).abs() * scale


def cone_penalty(latent: Tensor, speed: Tensor, eps: float, penalty: Penalty) -> Tensor:
    """Return one view's share of L_ε, as a mean over pairs.

    ``hinge`` is max(0, ε − |cos Θ|), which is zero exactly where the constraint ε ≤ |cos Θ| of
    section 3.2 holds. ``printed`` is min(ε, 1 − |cos Θ|). They agree at ε = 0 and ε = 1.
    """
    cosine = cone_cosine(latent, speed)
    excess = (eps - cosine).relu() if penalty == "hinge" else (1 - cosine).clamp(max=eps)
    return excess.mean(0)


def variance_penalty(latent: Tensor) -> Tensor:
    """Return one view's share of L_σ: max(0, 1 − deviation), averaged over entries of log Z."""
    variances = _squares(_centred(latent), 0) / (len(latent) - 1)
    # An entry off the diagonal is its coordinate over √2, so its variance is over 2.
    entries = unvectorize(variances) * unvectorize(variances.new_ones(latent.shape[-1]))
    return (1 - (entries + VARIANCE_FLOOR).sqrt()).relu().mean((-2, -1))


def _centred(vectors: Tensor) -> Tensor:
    return vectors + vectors.sum(0) / -len(vectors)  # the cheapest form to differentiate


class _Squares(torch.autograd.Function):
    """A sum of squares, whose gradient takes a single pass over the latents."""

    @staticmethod
    def forward(ctx: Any, vectors: Tensor, dim: int) -> Tensor:
        ctx.save_for_backward(vectors)
        ctx.dim = dim
        return (vectors * vectors).sum(dim)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None]:
        return ctx.saved_tensors[0] * (2 * gradient).unsqueeze(ctx.dim), None


def _squares(vectors: Tensor, dim: int) -> Tensor:
    return _Squares.apply(vectors, dim)


def _inverse_root(squares: Tensor) -> Tensor:
    # A point at the identity has no direction: it gets cosine zero and a finite gradient.
    return torch.where(squares > 0, squares, 1).rsqrt()


class GeodesicObjective(nn.Module):
    """α1 L_ρ + α2 L_ε + α3 L_σ (equation 3), with unit speeds v and w that are learnt or fixed."""

    def __init__(
        self, settings: GeodesicSettings, speeds: tuple[Tensor, Tensor], *, learn_speeds: bool
    ) -> None:
        super().__init__()
        self.settings = settings
        self.first_speed, self.second_speed = (_unit_speed(v, learn_speeds) for v in speeds)

    def forward(self, first: Tensor, second: Tensor) -> dict[str, Tensor]:
        settings = self.settings
        speeds = (self.first_speed, self.second_speed)
        projected = settings.correlation == "projected"
        correlation = geodesic_correlation(first, second, speeds if projected else None)
        cone = cone_penalty(first, speeds[0], settings.eps, settings.penalty)
        cone = cone + cone_penalty(second, speeds[1], settings.eps, settings.penalty)
        terms = {"correlation": correlation, "cone": cone}
        loss = settings.alpha2 * cone - settings.alpha1 * correlation
        if settings.alpha3:
            terms["variance"] = variance_penalty(first) + variance_penalty(second)
            loss = loss + settings.alpha3 * terms["variance"]
        return {"loss": loss, **terms}


def _unit_speed(speed: Tensor, learnt: bool) -> nn.Parameter:
    unit = nn.functional.normalize(speed.detach(), dim=-1)
    if not learnt:
        return nn.Parameter(unit, requires_grad=False)
    if unit.shape[-1] == 1:  # a latent of one number has no direction to learn
        return nn.Parameter(unit.abs(), requires_grad=False)
    import geoopt  # slow to import

    return geoopt.ManifoldParameter(unit, manifold=geoopt.Sphere())


class DeepCCAObjective(nn.Module):
    """−‖Σ_aa^(−1/2) Σ_ab Σ_bb^(−1/2)‖_F of centred, ridge-regularised latents (section 2.3)."""

    def __init__(self, settings: DeepCCASettings) -> None:
        super().__init__()
        self.ridge = settings.ridge

    def forward(self, first: Tensor, second: Tensor) -> dict[str, Tensor]:
        a, b = (_centred(view).movedim(0, -2).double() for view in (first, second))
        if max(a.shape[-1], b.shape[-1]) < len(first):
            cross = a.mT @ b
            overlap = self._solve(a, cross) * self._solve(b, cross.mT).mT
        else:  # the same trace, from the smaller matrices A (AᵀA + λI)⁻¹ Aᵀ of pairs × pairs
            overlap = self._hat_matrix(a) * self._hat_matrix(b)
        return {"loss": -overlap.sum((-2, -1)).clamp(min=1e-12).sqrt().to(first.dtype)}

    def _solve(self, centred: Tensor, right: Tensor) -> Tensor:
        """Return (AᵀA + λI)⁻¹ ``right``."""
        return torch.linalg.solve(self._with_ridge(centred.mT @ centred, centred), right)

    def _hat_matrix(self, centred: Tensor) -> Tensor:
        if centred.shape[-1] <= centred.shape[-2]:
            return centred @ self._solve(centred, centred.mT)
        gram = centred @ centred.mT
        return torch.linalg.solve(self._with_ridge(gram, centred), gram)

    def _with_ridge(self, products: Tensor, centred: Tensor) -> Tensor:
        identity = torch.eye(products.shape[-1]).to(products)
        return products + self.ridge * (centred.shape[-2] - 1) * identity


class VICRegObjective(nn.Module):
    """VICReg's invariance, variance and covariance terms on the tangent vectors."""

    def __init__(self, settings: VICRegSettings) -> None:
        super().__init__()
        self.weights = settings.model_dump()

    def forward(self, first: Tensor, second: Tensor) -> dict[str, Tensor]:
        return {"loss": vicreg_loss(first.movedim(0, -2), second.movedim(0, -2), **self.weights)}


def build_objective(
    settings: ObjectiveSettings, shape: tuple[int, ...], fixed_speed: Tensor | None = None
) -> nn.Module:
    """Return the objective that ``settings`` describes, for tangent vectors of ``shape`` (..., d).

    DeepGeoCCA holds v = w at ``fixed_speed`` if that is given, and otherwise learns both from a
    random start, drawn from torch's generator. The other objectives have no speeds.
    """
    if isinstance(settings, DeepCCASettings):
        return DeepCCAObjective(settings)
    if isinstance(settings, VICRegSettings):
        return VICRegObjective(settings)
    if fixed_speed is not None:
        return GeodesicObjective(settings, (fixed_speed, fixed_speed), learn_speeds=False)
    return GeodesicObjective(settings, (torch.randn(shape), torch.randn(shape)), learn_speeds=True)
