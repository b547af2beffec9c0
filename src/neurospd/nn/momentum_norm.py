"""SPD momentum batch normalisation, with statistics for each domain (Kobler et al. 2022)."""

import math
from functools import partial
from typing import Any

import torch
from torch import Tensor, nn
from torch.autograd.function import once_differentiable

from neurospd.core.errors import InputError
from neurospd.core.settings import require_counts
from neurospd.geometry import congruence, distance, expm, invsqrtm, logm
from neurospd.geometry.maps import factorize
from neurospd.geometry.spectral import (
    exp_differences,
    invsqrt_differences,
    power_differences,
    require_positive,
    spectrum_of,
)
from neurospd.geometry.tensors import symmetrize
from neurospd.nn.batch_norm import converged_mean
from neurospd.nn.layers import block_shape, require_batch

VARIANCE_OFFSET = 1e-5
FINAL_MOMENTUM = 0.2
_MOST_DOMAINS = 2**16
_TRAINING, _EVALUATION = 0, 1


class SPDMomentumBatchNorm(nn.Module):
    r"""Centre each domain at the identity and set its spread.

    .. math:: C \mapsto (G^{-1/2} C G^{-1/2})^{s / \sqrt{v + 10^{-5}}}

    G and v are running estimates of the domain's Fréchet mean and variance. Training updates
    them with each batch before it uses them, and gradients pass through the update. Evaluation
    uses a second, slower pair. Both start at the first batch's statistics.

    In evaluation, a domain that was neither trained on nor refitted gets the mean of the known
    domains' statistics, so none of its trials affects another.

    Parameters
    ----------
    size : int
        The size n of the matrices.
    blocks : int, optional
        If given, inputs are (N, blocks, n, n) and each block has its own statistics and s.
    learn_scale : bool, default=False
        Whether s, which all domains share, is learnt. If not, it is 1.

    Attributes
    ----------
    momenta : tuple of float
        The weight of a new batch in the training and in the evaluation statistics.
        `schedule_momentum` sets them.
    means : Tensor, shape (2, domains, [blocks,] n, n)
        G for training, then G for evaluation.
    variances : Tensor, shape (2, domains, [blocks,])
        Likewise v.
    known : Tensor of bool, shape (domains,)
        Which domains have statistics of their own.

    References
    ----------
    Kobler et al. (2022), SPD domain-specific batch normalization to crack interpretable
    unsupervised domain adaptation in EEG, NeurIPS, section 3.

    Examples
    --------
    >>> import torch
    >>> from neurospd.nn import SPDMomentumBatchNorm
    >>> matrices = torch.tensor([1.0, 4.0, 100.0, 900.0]).view(4, 1, 1)
    >>> norm = SPDMomentumBatchNorm(1)
    >>> norm.log(matrices, domains=torch.tensor([0, 0, 1, 1])).flatten().round(decimals=3)
    tensor([-1.,  1., -1.,  1.])
    """

    means: Tensor
    variances: Tensor
    known: Tensor

    def __init__(self, size: int, *, blocks: int | None = None, learn_scale: bool = False) -> None:
        super().__init__()
        require_counts(size=size, blocks=blocks)
        self.size, self.blocks = size, blocks
        self.momenta = (1.0, 0.1)
        shape = block_shape(blocks)
        self.scale = nn.Parameter(torch.ones(shape)) if learn_scale else None
        self.register_buffer("means", torch.empty(2, 0, *shape, size, size))
        self.register_buffer("variances", torch.empty(2, 0, *shape))
        self.register_buffer("known", torch.empty(0, dtype=torch.bool))

    def forward(self, matrices: Tensor, domains: Tensor | None = None) -> Tensor:
        """Normalise a batch. In training this also updates the statistics of its domains.

        Parameters
        ----------
        matrices : Tensor, shape (N, [blocks,] n, n)
            Symmetric positive definite matrices.
        domains : Tensor of int, shape (N,), optional
            A code from 0 for each trial, such as its subject's. By default all are in domain 0.

        Returns
        -------
        normalised : Tensor, shape (N, [blocks,] n, n)
            Symmetric positive definite matrices.
        """
        return expm(self.log(matrices, domains))

    def log(self, matrices: Tensor, domains: Tensor | None = None) -> Tensor:
        """Return the logarithm of the output, (s / √v) log(G^-½ C G^-½), without forming it.

        Parameters
        ----------
        matrices : Tensor, shape (N, [blocks,] n, n)
            Symmetric positive definite matrices.
        domains : Tensor of int, shape (N,), optional
            A code from 0 for each trial, such as its subject's. By default all are in domain 0.

        Returns
        -------
        logarithms : Tensor, shape (N, [blocks,] n, n)
            Symmetric matrices.
        """
        matrices, present, index = self._prepare(matrices, domains)
        if self.training:
            logarithms, variances = _TrainingStep.apply(matrices, self, present, index)
        else:
            means, variances = self._recall(present)
            logarithms = logm(congruence(matrices, _per_trial(invsqrtm(means), index)))
        powers = (variances + VARIANCE_OFFSET).rsqrt()
        if self.scale is not None:
            powers = powers * self.scale
        return logarithms * _per_trial(powers, index)[..., None, None]

    @torch.no_grad()
    def refit(self, matrices: Tensor, domains: Tensor | None = None) -> None:
        """Set each given domain's statistics, new or not, from all of its matrices.

        Parameters
        ----------
        matrices : Tensor, shape (N, [blocks,] n, n)
            Symmetric positive definite matrices. Each domain needs at least two.
        domains : Tensor of int, shape (N,), optional
            A code from 0 for each trial, such as its subject's. By default all are in domain 0.
        """
        matrices, present, index = self._prepare(matrices, domains)
        counts = index.bincount()
        if counts.min() < 2:
            raise InputError(
                f"Domain {int(present[counts.argmin()])} has one trial, which its own statistics "
                "would erase. Give more trials, or do not refit on it."
            )
        by_domain = index.argsort(stable=True)
        for count in counts.unique().tolist():  # domains of one size share a computation
            rows = by_domain[counts[index[by_domain]] == count]
            members = matrices[rows.view(-1, count).mT]
            means = converged_mean(members)
            squares = distance(members.double(), means, squared=True)
            self._store(present[counts == count], means, squares.mean(0).to(means.dtype))

    def _prepare(self, matrices: Tensor, domains: Tensor | None) -> tuple[Tensor, Tensor, Tensor]:
        """Return the matrices, the domains that occur, and each trial's position among those."""
        require_batch(matrices, self.size, self.blocks)
        if self.blocks is not None:
            matrices = matrices.expand(-1, self.blocks, -1, -1)
        elif matrices.ndim != 3:
            raise InputError(f"For matrices of shape {tuple(matrices.shape)}, set blocks.")
        if domains is None:
            domains = torch.zeros(len(matrices), dtype=torch.long, device=matrices.device)
        elif (
            domains.shape != matrices.shape[:1] or domains.is_floating_point() or domains.min() < 0
        ):
            raise InputError(
                f"domains must hold a whole number from 0 for each of the {len(matrices)} trials, "
                f"got {domains.dtype} of shape {tuple(domains.shape)}."
            )
        present, index = domains.long().unique(return_inverse=True)
        if present[-1] >= _MOST_DOMAINS:
            raise InputError(
                f"domains holds {int(present[-1])}, and every lower code would be given room too. "
                "Number the domains from 0, as numpy.unique(..., return_inverse=True) does."
            )
        self._make_room(int(present[-1]) + 1)
        return matrices, present, index

    def _store(self, domains: Tensor, means: Tensor, variances: Tensor) -> None:
        self.means[:, domains], self.variances[:, domains] = means.detach(), variances.detach()
        self.known[domains] = True

    def _recall(self, present: Tensor) -> tuple[Tensor, Tensor]:
        """Return the evaluation statistics, pooled for domains that have none."""
        means, variances = self.means[_EVALUATION], self.variances[_EVALUATION]
        own_means, own_variances = means[present], variances[present]
        unknown = ~self.known[present]
        if unknown.any() and self.known.any():
            own_means[unknown] = converged_mean(means[self.known])
            own_variances[unknown] = variances[self.known].mean(0)
        return own_means, own_variances

    def _make_room(self, count: int) -> None:
        missing = count - len(self.known)
        if missing > 0:
            shape = (2, missing, *block_shape(self.blocks))
            identities = torch.eye(self.size).to(self.means).expand(*shape, -1, -1)
            self.means = torch.cat([self.means, identities], 1)
            self.variances = torch.cat([self.variances, self.variances.new_ones(shape)], 1)
            self.known = torch.cat([self.known, self.known.new_zeros(missing)])

    def _load_from_state_dict(
        self, state_dict: Any, prefix: str, *args: Any, **kwargs: Any
    ) -> None:
        """Take on the stored number of domains, so that any checkpoint fits a fresh layer."""
        count = len(state_dict.get(f"{prefix}known", self.known))
        self._make_room(count)
        self.means, self.variances = self.means[:, :count], self.variances[:, :count]
        self.known = self.known[:count]
        super()._load_from_state_dict(state_dict, prefix, *args, **kwargs)

    def extra_repr(self) -> str:
        return f"{self.size}, blocks={self.blocks}, learn_scale={self.scale is not None}"


class _TrainingStep(torch.autograd.Function):
    """Update a norm's statistics with a batch. Return log(G^-½ C G^-½), and each domain's v.

    The matrices are few and small, so recording each operation for autograd would cost more than
    the arithmetic. `backward` retraces `forward` instead, for the training statistics alone.
    """

    @staticmethod
    def forward(
        ctx: Any, matrices: Tensor, norm: SPDMomentumBatchNorm, present: Tensor, index: Tensor
    ) -> tuple[Tensor, Tensor]:
        members = nn.functional.one_hot(index).mT.to(matrices.dtype)
        shares = members / members.sum(1, keepdim=True)

        # Everything is whitened by the arithmetic mean, the constant start of one Karcher step.
        factor, inverse = factorize(_combine(shares, matrices))
        whiteners = _per_trial(inverse, index)
        whitened = spectrum_of(congruence(matrices, whiteners))
        logs = require_positive(whitened.values).log()
        tangents = whitened.compose(logs)
        centres = _combine(shares, tangents)
        spreads = _combine(shares, logs.square().sum(-1)) - _squared_norm(centres)
        step = spectrum_of(centres)
        batch_means = step.compose(step.values.exp())
        if (new := ~norm.known[present]).any():
            norm._store(present[new], congruence(batch_means, factor)[new], spreads[new])

        # With a running mean K Kᵀ, the geodesic to the batch's mean B is K (K⁻¹ B K⁻ᵀ)ᵗ Kᵀ.
        momenta = spreads.new_tensor(norm.momenta).view(2, *[1] * spreads.ndim)
        running, running_inverse = factorize(norm.means.index_select(1, present))
        into, out_of = running_inverse @ factor, inverse @ running
        path = spectrum_of(_sandwich(into, batch_means))
        moves = path.compose(require_positive(path.values).pow(momenta.unsqueeze(-1)))
        moved = spectrum_of(_sandwich(out_of, moves))
        offsets = moved.compose(require_positive(moved.values).log()) - centres
        variances = norm.variances.index_select(1, present)
        variances.lerp_(spreads + _squared_norm(offsets), momenta)
        means = symmetrize(_sandwich(running, moves))
        norm._store(present, means, variances)

        mean = spectrum_of(means[_TRAINING])
        roots = _per_trial(mean.compose(require_positive(mean.values).rsqrt()), index)
        centred = spectrum_of(congruence(matrices, roots))
        ctx.save_for_backward(matrices)
        ctx.momentum, ctx.spectra = (
            norm.momenta[_TRAINING],
            (whitened, step, path, moved, mean, centred),
        )
        ctx.of_trials = members, shares, whiteners, tangents, roots
        ctx.of_domains = centres, *(x[_TRAINING] for x in (running, into, out_of, offsets))
        return centred.compose(require_positive(centred.values).log()), variances[_TRAINING].clone()

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, by_logarithms: Tensor, by_variances: Tensor) -> tuple[Any, ...]:
        (matrices,) = ctx.saved_tensors
        whitened, step, path, moved, mean, centred = ctx.spectra
        members, shares, whiteners, tangents, roots = ctx.of_trials
        centres, running, into, out_of, offsets = ctx.of_domains

        half = centred.pull_back_log(by_logarithms) @ roots
        by_means = mean.pull_back(2 * _combine(members, half @ matrices), invsqrt_differences)
        by_squares = 2 * ctx.momentum * by_variances[..., None, None]
        by_offsets = by_squares * offsets
        # Two of the spectra hold the evaluation statistics too. Their half is worked out idly.
        by_moved = moved.pull_back_log(by_offsets.expand(2, *offsets.shape))[_TRAINING]
        by_moves = _sandwich(running.mT, by_means) + _sandwich(out_of.mT, by_moved)
        slopes = partial(power_differences, exponent=ctx.momentum)
        by_path = path.pull_back(by_moves.expand(2, *offsets.shape), slopes)[_TRAINING]
        by_centres = step.pull_back(_sandwich(into.mT, by_path), exp_differences)
        by_centres -= by_offsets + by_squares * centres
        by_tangents = _combine(shares.mT, by_centres).addcmul_(
            _combine(shares.mT, by_squares), tangents
        )
        by_matrices = congruence(whitened.pull_back_log(by_tangents), whiteners.mT)
        return by_matrices.add_(roots @ half), None, None, None


def schedule_momentum(model: nn.Module, epoch: int, epochs: int) -> None:
    r"""Set the momenta of every `SPDMomentumBatchNorm` in a model, by TSMNet's schedule.

    As w falls evenly from 1 to 0, the training momentum falls from 1 to r = 0.2, and that of
    evaluation from 0.15 to 0.03.

    .. math:: \gamma_\text{training} = 1 + r - r^w

    .. math:: \gamma_\text{evaluation} = 1 - 0.85^{r (1 - w) + w}

    Both are constant for the last ten epochs. Below 50 epochs, they are so for the last 20 %.

    Parameters
    ----------
    model : torch.nn.Module
        A batch norm, or any module that holds some.
    epoch : int
        The epoch that is about to start, from 0.
    epochs : int
        The length of the whole training.

    References
    ----------
    Kobler et al. (2022), SPD domain-specific batch normalization to crack interpretable
    unsupervised domain adaptation in EEG, NeurIPS, section 3.

    Examples
    --------
    >>> import torch
    >>> from neurospd.nn import SPDMomentumBatchNorm, schedule_momentum
    >>> norm = SPDMomentumBatchNorm(4)
    >>> schedule_momentum(norm, epoch=49, epochs=50)
    >>> [round(momentum, 2) for momentum in norm.momenta]
    [0.2, 0.03]
    """
    falling = max(epochs - 10, math.ceil(0.8 * epochs), 2) - 1
    left, final = max(1 - epoch / falling, 0), FINAL_MOMENTUM
    for module in model.modules():
        if isinstance(module, SPDMomentumBatchNorm):
            module.momenta = (1 + final - final**left, 1 - 0.85 ** (final * (1 - left) + left))


def _per_trial(values: Tensor, index: Tensor) -> Tensor:
    """Give each trial its domain's value. A single domain's is left to broadcast."""
    return values[0] if len(values) == 1 else values.index_select(0, index)


def _combine(weights: Tensor, values: Tensor) -> Tensor:
    """Return weighted sums over the first dimension, one for each row of ``weights``."""
    return (weights @ values.reshape(len(values), -1)).view(-1, *values.shape[1:])


def _sandwich(weights: Tensor, matrices: Tensor) -> Tensor:
    """Return W C Wᵀ, for matrices too few to fill the lanes of `congruence`."""
    return weights @ matrices @ weights.mT


def _squared_norm(matrices: Tensor) -> Tensor:
    return matrices.square().sum((-2, -1))
