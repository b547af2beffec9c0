"""The encoder and decoder of section 3.2, for several independent models at once."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from neurospd.rvae.settings import Architecture

# The default of torch's batch normalisation.
MOMENTUM = 0.1
# Enough to find a mean to about 1 % of the samples' spread.
DRIFT_DRAWS = 8192
# A layer has three pieces of a model's parameter vector: its weight, its bias and its gain.
_PIECES = 3


class Pass(NamedTuple):
    """What a training pass gives, each of shape (models, batch, ·).

    ``decoded`` is ``hidden`` times the transposed ``output_weight``, plus a bias.
    """

    decoded: Tensor
    mean: Tensor
    log_variance: Tensor
    hidden: Tensor
    output_weight: Tensor


class StackedVAE(nn.Module):
    """Independent VAEs that are trained together.

    A step of so small a network costs its number of operations, not their size, so the models
    share each operation as a batched product. They share no weight and no statistic. A model's
    weights are one flat parameter, which makes its clipping and its update one operation each.

    A block is Linear, BatchNorm, LeakyReLU. Its Linear has no bias, which the normalisation would
    subtract again. Calling the module is a training pass of all models. `encode` and `decode`
    evaluate one model with its running statistics.
    """

    def __init__(self, n_models: int, n_features: int, architecture: Architecture) -> None:
        super().__init__()
        self._n_features, self._architecture = n_features, architecture
        latent_size = architecture.latent_size
        encoder = list(pairwise((n_features, *architecture.encoder_widths)))
        decoder = list(pairwise((latent_size, *architecture.decoder_widths)))
        blocks = encoder + decoder
        self._encoder, self._decoder = range(len(encoder)), range(len(encoder), len(blocks))
        # The heads for the mean and the log-variance, then the decoder's output layer.
        linear = [(encoder[-1][1], latent_size)] * 2 + [(decoder[-1][1], n_features)]
        self._shapes = [(outputs, inputs) for inputs, outputs in blocks + linear]
        self._sizes = [
            size
            for index, (outputs, inputs) in enumerate(self._shapes)
            for size in (outputs * inputs, outputs, outputs if index < len(blocks) else 0)
        ]
        self.models = nn.ParameterList(self._initial_parameters() for _ in range(n_models))
        self.statistics = nn.ModuleList(
            nn.BatchNorm1d(n_models * outputs, affine=False) for _, outputs in blocks
        )

    def _initial_parameters(self) -> nn.Parameter:
        """Xavier-uniform weights, zero biases and unit gains."""
        flat = torch.zeros(sum(self._sizes))
        pieces = flat.split(self._sizes)
        for index, shape in enumerate(self._shapes):
            weight, _, gain = _layer(pieces, index)
            bound = math.sqrt(6 / sum(shape))
            weight.uniform_(-bound, bound)
            gain.fill_(1.0)
        return nn.Parameter(flat)

    def forward(
        self,
        vectors: Tensor,
        noise: Tensor,
        weights: Tensor | None = None,
        momentum: float = MOMENTUM,
    ) -> Pass:
        """Encode and decode (models, batch, features), with z = μ + noise · σ (Eq. 3.5).

        ``weights`` are the models' parameters as rows, for a caller that clips their gradient.
        """
        weights = torch.stack(tuple(self.models)) if weights is None else weights
        pieces = weights.split(self._sizes, dim=1)
        n_models, batch, _ = vectors.shape
        norms: list[Any] = list(self.statistics)

        def blocks(indices: range, hidden: Tensor) -> Tensor:
            # Each feature of each model is a channel of one normalisation.
            for index in indices:
                weight, bias, gain = _layer(pieces, index)
                products = torch.bmm(weight.view(-1, *self._shapes[index]), hidden)
                normalised = functional.batch_norm(
                    products.view(1, -1, batch),
                    norms[index].running_mean,
                    norms[index].running_var,
                    gain.reshape(-1),
                    bias.reshape(-1),
                    training=True,
                    momentum=momentum,
                )
                hidden = functional.leaky_relu_(normalised, self._architecture.leaky_slope)
                hidden = hidden.view(n_models, -1, batch)
            return hidden

        def linear(index: int, inputs: Tensor) -> tuple[Tensor, Tensor]:
            weight, bias, _ = _layer(pieces, index)
            weight = weight.view(-1, *self._shapes[index])
            return torch.baddbmm(bias.unsqueeze(1), inputs, weight.mT), weight

        encoded = blocks(self._encoder, vectors.mT).mT
        (mean, _), (log_variance, _) = linear(-3, encoded), linear(-2, encoded)
        codes = torch.addcmul(mean, noise, (0.5 * log_variance).exp())
        hidden = blocks(self._decoder, codes.mT).mT
        decoded, output_weight = linear(-1, hidden)
        return Pass(decoded, mean, log_variance, hidden, output_weight)

    @torch.no_grad()
    def settle(self, vectors: Tensor, noise: Tensor) -> Tensor:
        """Set the running statistics to those of ``vectors``, and return the reconstructions."""
        return self(vectors, noise, momentum=1.0).decoded

    @torch.no_grad()
    def match_output(self, vectors: Tensor, decoded: Tensor) -> None:
        """Rescale the output layer so that ``decoded`` gets the mean and spread of ``vectors``.

        Adam moves a weight by about its learning rate a step. At the thesis's 1e-4, a Xavier
        output layer needs thousands of steps merely to shrink to the scale of the data.
        """
        for model, target, output in zip(self.models, vectors, decoded, strict=True):
            weight, bias, _ = _layer(model.split(self._sizes), -1)
            ratio = target.std(dim=0) / output.std(dim=0).clamp(min=torch.finfo().eps)
            weight.view(self._shapes[-1]).mul_(ratio[:, None])
            bias.copy_(target.mean(dim=0) + ratio * (bias - output.mean(dim=0)))

    def select(self, first: int, count: int) -> "StackedVAE":
        """Return a copy of ``count`` consecutive models."""
        with torch.random.fork_rng(devices=[]):
            part = StackedVAE(count, self._n_features, self._architecture)
        state = {f"models.{index}": self.models[first + index] for index in range(count)}
        for name, buffer in self.named_buffers():
            by_model = buffer.view(len(self.models), -1) if buffer.ndim else None
            state[name] = buffer if by_model is None else by_model[first : first + count].flatten()
        part.load_state_dict(state)
        return part

    @torch.no_grad()
    def encode(self, vectors: Tensor, model: int) -> tuple[Tensor, Tensor]:
        """Return one model's μ and log σ² for vectors of shape (batch, features)."""
        hidden = self._evaluate(self._encoder, vectors, model)
        mean, log_variance = (functional.linear(hidden, *self._affine(i, model)) for i in (-3, -2))
        return mean, log_variance

    @torch.no_grad()
    def decode(self, codes: Tensor, model: int) -> Tensor:
        """Return the vectors that one model makes of codes of shape (batch, latent size)."""
        hidden = self._evaluate(self._decoder, codes, model)
        return functional.linear(hidden, *self._affine(-1, model))

    @torch.no_grad()
    def drift(self, means: Tensor, deviations: Tensor, scale: float, model: int) -> Tensor:
        """Return E[decode(μ + scale · σε) − decode(μ + σε)], over ε and the given Gaussians.

        The decoder is not linear, so wider noise moves the mean of its output as well.
        """
        rows, noise = _drift_draws(*means.shape)
        means, noise = means.index_select(0, rows), deviations.index_select(0, rows).mul_(noise)
        scaled, plain = (
            self._evaluate(self._decoder, means.add(noise, alpha=factor), model).mean(dim=0)
            for factor in (scale, 1)
        )
        return self._affine(-1, model)[0] @ (scaled - plain)

    def _evaluate(self, blocks: range, hidden: Tensor, model: int) -> Tensor:
        for index in blocks:
            hidden = functional.linear(hidden, *self._affine(index, model))
            functional.leaky_relu_(hidden, self._architecture.leaky_slope)
        return hidden

    def _affine(self, index: int, model: int) -> tuple[Tensor, Tensor]:
        """Return the weight and bias of one model's layer, with its normalisation folded in."""
        weight, bias, gain = _layer(self.models[model].split(self._sizes), index)
        weight = weight.view(self._shapes[index])
        if not len(gain):
            return weight, bias
        norm: Any = self.statistics[index]
        own = slice(model * len(gain), (model + 1) * len(gain))
        scale = gain * (norm.running_var[own] + norm.eps).rsqrt()
        return weight * scale[:, None], bias - scale * norm.running_mean[own]


def _layer(pieces: Sequence[Tensor], index: int) -> Sequence[Tensor]:
    return pieces[_PIECES * index :][:_PIECES]


@lru_cache(maxsize=4)
def _drift_draws(n_gaussians: int, latent_size: int) -> tuple[Tensor, Tensor]:
    generator = torch.Generator().manual_seed(0)
    rows = torch.randint(n_gaussians, (DRIFT_DRAWS,), generator=generator)
    return rows, torch.randn(DRIFT_DRAWS, latent_size, generator=generator)
