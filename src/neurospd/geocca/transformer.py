"""The fMRI encoder of section 4.2."""

import torch
from torch import Tensor, nn
from torch.nn import functional

_MOMENTUM = 0.5


class SummaryTransformer(nn.Module):
    """One encoder layer over a window's volumes and a learnt summary token at their end.

    A linear map turns that token into the upper triangle of log Z (Remark 3). The output is
    centred, as the EEG's is by its batch norm: a constant offset along the speed would meet the
    cone constraint without shaping the data at all.
    """

    mean: Tensor

    def __init__(
        self,
        regions: int,
        volumes: int,
        outputs: int,
        *,
        width: int,
        heads: int,
        feedforward: int,
        dropout: float,
    ) -> None:
        super().__init__()
        self.embedding = nn.Linear(regions, width)
        self.positions = nn.Parameter(0.02 * torch.randn(volumes, width))
        self.summary = nn.Parameter(0.02 * torch.randn(1, 1, width))
        self.layer = nn.TransformerEncoderLayer(
            width, heads, feedforward, dropout, batch_first=True
        )
        self.projection = nn.Linear(width, outputs, bias=False)
        self.register_buffer("mean", torch.zeros(outputs))

    def forward(self, windows: Tensor, domains: Tensor | None = None) -> Tensor:
        """Map (windows, volumes, regions) to (windows, outputs), whatever the domains."""
        latent = self.projection(self.summarise(windows))
        if not self.training:
            return latent - self.mean
        mean = latent.mean(0)
        self.mean.lerp_(mean.detach(), _MOMENTUM)
        return latent - mean

    def summarise(self, windows: Tensor) -> Tensor:
        """Return the stock layer's output at the summary token, and compute no other."""
        layer = self.layer
        summary = layer.norm1(self.summary[0] + self._drop(self._attend(windows)))
        expanded = self._drop(layer.linear1(summary).relu_())
        return layer.norm2(summary + self._drop(layer.linear2(expanded)))

    def _attend(self, windows: Tensor) -> Tensor:
        """Return the attention's output without forming any window's tokens, keys or values.

        The one query is the same for all windows, and all else is linear in a volume. So the
        weights are multiplied with each other first, and each window meets only the products.
        """
        attention, embedding = self.layer.self_attn, self.embedding.weight
        shape = attention.num_heads, attention.head_dim
        to_query, to_keys, to_values = attention.in_proj_weight.chunk(3)
        # The keys' bias adds the same to every score, so the softmax removes it.
        query_bias, _, value_bias = attention.in_proj_bias.chunk(3)
        constant = torch.cat([self.positions + self.embedding.bias, self.summary[0]])

        query = functional.linear(self.summary[0], to_query, query_bias) * shape[1] ** -0.5
        directions = (query.view(shape[0], 1, -1) @ to_keys.view(*shape, -1)).squeeze(1)
        scores = functional.linear(windows, directions @ embedding)
        scores = functional.pad(scores, (0, 0, 0, 1)) + constant @ directions.T
        weights = self._drop(scores.softmax(1)).permute(2, 0, 1)  # heads, windows, tokens

        mixed = (weights[..., :-1].transpose(0, 1) @ windows).transpose(0, 1)
        values = functional.linear(constant, to_values, value_bias).view(-1, *shape).transpose(0, 1)
        heads = torch.baddbmm(weights @ values, mixed, (to_values @ embedding).view(*shape, -1).mT)
        return attention.out_proj(heads.transpose(0, 1).flatten(1))

    def _drop(self, values: Tensor) -> Tensor:
        """Apply dropout. Cutting four draws from each random word is several times faster."""
        if not self.training or not (share := self.layer.dropout.p):
            return values
        words = values.new_empty(-(-values.numel() // 4), dtype=torch.int64).random_(-(2**63), None)
        draws = words.view(torch.int16)[: values.numel()].view(values.shape)
        dropped = round(share * 2**16)
        kept = draws.to(values.dtype).sub_(dropped - 2**15 - 1).clamp_(0, 1)
        return values * kept.mul_(2**16 / (2**16 - dropped))
