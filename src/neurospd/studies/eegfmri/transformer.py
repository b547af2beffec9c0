"""The fMRI encoder of section 4.2."""

import torch
from torch import Tensor, nn

from neurospd.studies.eegfmri.settings import TransformerSettings

_MOMENTUM = 0.5


class SummaryTransformer(nn.Module):
    """One encoder layer over a window's volumes and a learnt summary token at their end.

    A linear map turns that token into the upper triangle of log Z (Remark 3). The output is
    centred, as the EEG's is by its batch norm: a constant offset along the speed would meet the
    cone constraint without shaping the data at all.
    """

    mean: Tensor

    def __init__(
        self, regions: int, volumes: int, outputs: int, settings: TransformerSettings
    ) -> None:
        super().__init__()
        width = settings.width
        self.embedding = nn.Linear(regions, width)
        self.positions = nn.Parameter(0.02 * torch.randn(volumes, width))
        self.summary = nn.Parameter(0.02 * torch.randn(1, 1, width))
        self.layer = nn.TransformerEncoderLayer(
            width, settings.heads, settings.feedforward, settings.dropout, batch_first=True
        )
        self.projection = nn.Linear(width, outputs, bias=False)
        self.register_buffer("mean", torch.zeros(outputs))

    def forward(self, windows: Tensor, domains: Tensor | None = None) -> Tensor:
        """Map (windows, volumes, regions) to (windows, outputs), whatever the domains."""
        summary = self.summary.expand(len(windows), 1, -1)
        tokens = torch.cat([self.embedding(windows) + self.positions, summary], dim=1)
        latent = self.projection(self._summarise(tokens))
        if not self.training:
            return latent - self.mean
        mean = latent.mean(0)
        self.mean.lerp_(mean.detach(), _MOMENTUM)
        return latent - mean

    def _summarise(self, tokens: Tensor) -> Tensor:
        """Return ``layer(tokens)[:, -1]``, without computing the outputs that nothing reads."""
        layer, summary = self.layer, tokens[:, -1:]
        attended = layer.self_attn(summary, tokens, tokens, need_weights=False)[0]
        summary = layer.norm1(summary + layer.dropout1(attended))
        expanded = layer.dropout(layer.activation(layer.linear1(summary)))
        return layer.norm2(summary + layer.dropout2(layer.linear2(expanded)))[:, 0]
