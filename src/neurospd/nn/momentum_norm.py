"""SPD momentum batch normalisation, with statistics for each domain (Kobler et al. 2022)."""

import math
from typing import Any

import torch
from torch import Tensor, nn

from neurospd.core.errors import InputError
from neurospd.core.settings import require_counts
from neurospd.geometry import congruence, distance, expm, geodesic, invsqrtm, logm
from neurospd.geometry.maps import factorize
from neurospd.nn.batch_norm import converged_mean
from neurospd.nn.layers import block_shape, require_batch

VARIANCE_OFFSET = 1e-5
FINAL_MOMENTUM = 0.2
_MOST_DOMAINS = 2**16
_TRAINING, _EVALUATION = 0, 1


class SPDMomentumBatchNorm(nn.Module):
    """Centre each domain at the identity and set its spread: C → (G^-½ C G^-½)^(s / √v).

    G and v are running estimates of the domain's Fréchet mean and variance. Training updates
    them with each batch before it uses them, and gradients pass through the update. Evaluation
    uses a second, slower pair. Both start at the first batch's statistics.

    ``domains`` holds a code from 0 for each trial, such as its subject's; ``None`` is domain 0.
    In evaluation, a domain that was neither trained on nor refitted gets the mean of the known
    domains' statistics, so none of its trials affects another.

    Parameters
    ----------
    blocks
        If given, inputs are (N, blocks, n, n) and each block has its own statistics and s.
    learn_scale
        Whether s, which all domains share, is learnt. If not, it is 1.

    Attributes
    ----------
    momenta
        The weight of a new batch in the training and in the evaluation statistics.
    means, variances
        Of shape (2, domains, [blocks,] ...): those for training, then those for evaluation.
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
        return expm(self.log(matrices, domains))

    def log(self, matrices: Tensor, domains: Tensor | None = None) -> Tensor:
        """Return the logarithm of the output, (s / √v) log(G^-½ C G^-½), without forming it."""
        matrices, present, index = self._prepare(matrices, domains)
        if self.training:
            means, variances = self._track(matrices, present, index)
        else:
            means, variances = self._recall(present)
        powers = (variances + VARIANCE_OFFSET).rsqrt()
        if self.scale is not None:
            powers = powers * self.scale
        centred = congruence(matrices, _per_trial(invsqrtm(means), index))
        return logm(centred) * _per_trial(powers, index)[..., None, None]

    @torch.no_grad()
    def refit(self, matrices: Tensor, domains: Tensor | None = None) -> None:
        """Set each given domain's statistics, new or not, from all of its ``matrices``."""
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


def schedule_momentum(model: nn.Module, epoch: int, epochs: int) -> None:
    """Set the momenta of every `SPDMomentumBatchNorm` in ``model`` for ``epoch``, from 0.

    This is TSMNet's schedule. As w falls from 1 to 0, the training momentum 1 + r − rʷ falls from
    1 to r = 0.2, and that of evaluation, 1 − 0.85^(r (1 − w) + w), from 0.15 to 0.03. Both then
    rest for the last ten epochs, or the last fifth of a run shorter than fifty.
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
