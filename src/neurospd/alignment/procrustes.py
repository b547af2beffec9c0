"""Riemannian Procrustes analysis without labels: recentre, stretch and rotate."""

import logging

import torch
from torch import Tensor

from neurospd.alignment.base import GroupAligner, Statistics
from neurospd.core.errors import InputError
from neurospd.geometry import congruence, eigh, frechet_mean, invsqrtm, logm, powm

logger = logging.getLogger(__name__)


class ProcrustesAnalysis(GroupAligner):
    r"""Give each group the identity as its mean, and the training groups' spread and axes.

    With :math:`L_i` the logarithms of a group's recentred matrices, its dispersion is
    :math:`\Sigma = \operatorname{mean}(L_i^2)`, whose trace is the mean squared distance to the
    identity. With :math:`\bar\Sigma` the mean over training groups, the recentred matrices are
    raised to the power :math:`\sqrt{\operatorname{tr}\bar\Sigma / \operatorname{tr}\Sigma}`.
    They are then rotated by the orthogonal matrix nearest to

    .. math:: \sum_{ij} \frac{v_j^\top u_i}{1 + (\lambda_i - \mu_j)^2 / h^2} \, v_j u_i^\top ,

    where :math:`(\lambda_i, u_i)` and :math:`(\mu_j, v_j)` are the eigenpairs of the stretched
    :math:`\Sigma` and of :math:`\bar\Sigma`. The tolerance :math:`h^2` is the sum of both
    matrices' squared standard errors and of :math:`\lVert\lambda - \mu\rVert^2`, the misfit that
    no rotation removes. Axes that differ clearly in dispersion are thus turned onto the
    template's, and the others stay where they are. Pairing all axes by rank would exchange classes.

    The rotation of Rodrigues et al. matches class means, and so needs labels of the new group.
    Their recentring and stretching need none. No step here uses a label.

    Parameters
    ----------
    adapt : bool
        If true, a group that ``fit`` did not see is measured on its own unlabelled trials. If
        false it is only whitened by the mean of the training groups' means.
    rotate : bool
        Whether the rotation follows the recentring and the stretching.

    Attributes
    ----------
    groups_ : dict
        For each training group, its ``"mean"`` and ``"dispersion"``, both of shape (n, n), and the
        ``"variance"``, which is the dispersion's squared standard error.
    template_ : dict
        The same three for the training groups together.
    n_channels_ : int
        The size n.

    References
    ----------
    Rodrigues, Jutten and Congedo (2019), Riemannian Procrustes analysis: transfer learning for
    brain-computer interfaces. The form without labels is section 3.3.4 of the congruence paper.

    Examples
    --------
    A new group with another mean and twice the spread falls onto the training group.

    >>> import numpy as np
    >>> model = ProcrustesAnalysis().fit(np.multiply.outer([0.5, 2], np.eye(2)))
    >>> model.transform(np.multiply.outer([10, 160], np.eye(2)))[:, 0, 0].round(2).tolist()
    [0.5, 2.0]
    """

    def __init__(self, adapt: bool = True, rotate: bool = True) -> None:
        self.adapt = adapt
        self.rotate = rotate

    def _describe(self, matrices: Tensor) -> Statistics:
        mean = frechet_mean(matrices)
        logs = logm(congruence(matrices, invsqrtm(mean)))
        squares = logs @ logs
        dispersion = squares.mean(0)
        if dispersion.trace() < 1e-16:
            raise InputError(
                "All trials of a group are equal, so it has no spread to match. Check `groups`, "
                "or use RiemannianAlignment."
            )
        variance = squares.var(0).sum() / len(squares)
        return {"mean": mean, "dispersion": dispersion, "variance": variance}

    def _pool(self, groups: list[Statistics], matrices: Tensor) -> Statistics:
        return {
            "mean": frechet_mean(torch.stack([group["mean"] for group in groups])),
            "dispersion": torch.stack([group["dispersion"] for group in groups]).mean(0),
            "variance": torch.stack([group["variance"] for group in groups]).mean() / len(groups),
        }

    def _align(self, matrices: Tensor, own: Statistics) -> Tensor:
        source, target = own["dispersion"], self.template_["dispersion"]
        ratio = target.trace() / source.trace()
        stretched = powm(congruence(matrices, invsqrtm(own["mean"])), float(ratio.sqrt()))
        if not self.rotate:
            return stretched
        if "variance" not in self.template_:
            return congruence(stretched, _rotation_by_rank(source, target))
        variance = ratio**2 * own["variance"] + self.template_["variance"]
        return congruence(stretched, _rotation(ratio * source, target, variance))


def _rotation(source: Tensor, target: Tensor, variance: Tensor) -> Tensor:
    """Turn the axes of ``source`` onto those of ``target``, as far as they can be told apart."""
    (source_values, source_axes), (target_values, target_axes) = eigh(source), eigh(target)
    tolerance = variance + (source_values - target_values).square().sum()
    tolerance += torch.finfo(target.dtype).eps * target.trace() ** 2
    likeness = 1 / (1 + (target_values[:, None] - source_values).square() / tolerance)
    left, _, right = torch.linalg.svd(likeness * (target_axes.mT @ source_axes))
    return target_axes @ left @ right @ source_axes.mT


def _rotation_by_rank(source: Tensor, target: Tensor) -> Tensor:
    """Return the rotation of a model that the first release saved, which must keep its outputs."""
    logger.warning(
        "This saved ProcrustesAnalysis pairs axes by rank, which can exchange classes. "
        "Fit it again."
    )
    source_axes, target_axes = eigh(source)[1], eigh(target)[1]
    signs = torch.where((source_axes * target_axes).sum(0) < 0, -1.0, 1.0)
    return (target_axes * signs) @ source_axes.mT
