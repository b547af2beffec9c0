"""SPD momentum batch normalisation, with statistics for each domain (Kobler et al. 2022)."""

import math
from typing import Any

import torch
from torch import Tensor, nn
from torch.autograd.function import once_differentiable

from neurospd.core.errors import InputError
from neurospd.core.settings import require_counts
from neurospd.geometry import congruence, distance, expm, geodesic, invsqrtm, logm
from neurospd.geometry.kernels.launch import lane_count, launch, solver_address
from neurospd.geometry.maps import factorize
from neurospd.geometry.solver import LARGEST_KERNEL_SIZE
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
        if not self.training:
            means, variances = self._recall(present)
        elif (output := self._step_in_kernel(matrices, present, index)) is not None:
            return output
        else:
            means, variances = self._track(matrices, present, index)
        powers = (variances + VARIANCE_OFFSET).rsqrt()
        if self.scale is not None:
            powers = powers * self.scale
        centred = congruence(matrices, _per_trial(invsqrtm(means), index))
        return logm(centred) * _per_trial(powers, index)[..., None, None]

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

    def _step_in_kernel(self, matrices: Tensor, present: Tensor, index: Tensor) -> Tensor | None:
        """Do a training step in one call, unless the device, the type or a bad matrix forbids."""
        scale = matrices.new_ones(block_shape(self.blocks)) if self.scale is None else self.scale
        held = (matrices, scale, self.means, self.variances)
        if not (
            self.size <= LARGEST_KERNEL_SIZE
            and matrices.dtype in (torch.float32, torch.float64)
            and all(x.is_cpu and x.dtype == matrices.dtype for x in held)
            and all(0 <= momentum <= 1 for momentum in self.momenta)
        ):
            return None
        try:
            return _KernelStep.apply(matrices, scale, self, present, index)
        except FloatingPointError:
            return None  # torch's operations then name the matrix, or cope with its scale

    def _track(self, matrices: Tensor, present: Tensor, index: Tensor) -> tuple[Tensor, Tensor]:
        """Update both sets of statistics with a batch, and return those for training."""
        members = nn.functional.one_hot(index).mT.to(matrices.dtype)
        averaging = members / members.sum(1, keepdim=True)

        def average(values: Tensor) -> Tensor:
            return (averaging @ values.reshape(len(index), -1)).view(-1, *values.shape[1:])

        # Everything is whitened by the arithmetic mean, the constant start of one Karcher step.
        factor, inverse = factorize(average(matrices.detach()))
        tangents = logm(congruence(matrices, _per_trial(inverse, index)))
        centres = average(tangents)
        batch_means = expm(centres)
        spreads = average(_squared_norm(tangents)) - _squared_norm(centres)
        if (new := ~self.known[present]).any():
            first_means = congruence(batch_means.detach(), factor)
            self._store(present[new], first_means[new], spreads[new])

        momenta = spreads.new_tensor(self.momenta).view(2, *[1] * spreads.ndim)
        means = geodesic(congruence(self.means[:, present], inverse), batch_means, momenta)
        batch_variances = spreads + _squared_norm(logm(means) - centres)
        variances = self.variances[:, present].lerp(batch_variances, momenta)
        means = congruence(means, factor)
        self._store(present, means, variances)
        return means[_TRAINING], variances[_TRAINING]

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


class _KernelStep(torch.autograd.Function):
    """`SPDMomentumBatchNorm.log` in training, on the CPU."""

    @staticmethod
    def forward(
        ctx: Any,
        matrices: Tensor,
        scale: Tensor,
        norm: SPDMomentumBatchNorm,
        present: Tensor,
        index: Tensor,
    ) -> Tensor:
        n, blocks, width = norm.size, scale.numel(), lane_count(matrices.dtype)
        # The kernel's four slots for the batch, and its 17 for two matrices a domain.
        size = (4 * len(matrices) + 34 * len(present)) * blocks * n * (n + 2) + 21 * width
        settings = matrices.new_tensor([*norm.momenta, VARIANCE_OFFSET])
        given = (index, settings, scale, matrices, matrices.new_zeros(size))
        means, variances = (x.index_select(1, present) for x in (norm.means, norm.variances))
        out, known = matrices.new_empty(matrices.shape), norm.known.index_select(0, present).long()
        ctx.sizes = len(matrices), blocks, len(present)
        results = (solver_address(out.dtype), known, means, variances, out)
        if launch("normalize", (), n, *ctx.sizes, *given, *results):
            raise FloatingPointError
        norm._store(present, means, variances)
        ctx.save_for_backward(*given)
        return out

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        given, n = ctx.saved_tensors, gradient.shape[-1]
        results = gradient.new_empty(gradient.shape), gradient.new_empty(given[2].shape)
        launch("normalization_gradient", (), n, *ctx.sizes, *given, gradient, *results)
        return *results, None, None, None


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


def _squared_norm(matrices: Tensor) -> Tensor:
    return matrices.square().sum((-2, -1))
