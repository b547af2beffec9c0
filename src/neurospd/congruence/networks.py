"""SPD-DCNet, the Riemannian U-Net and RiFUNet as torch modules (sections 4.1.2 and 4.2)."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn

from neurospd.congruence.layers import apply_layers, log_of_layers, stable_log
from neurospd.geometry import congruence, expm, vectorize

# A corner of an orthogonal matrix can be singular, and a layer must have full rank.
_LEAST_SINGULAR_VALUE = 0.01


class CongruenceNetwork(nn.Module):
    """Free weights between matrices of the given sizes, drawn from N(0, 1 / inputs)."""

    def __init__(self, sizes: Sequence[int], jitter: float) -> None:
        super().__init__()
        self.jitter = jitter
        self.weights = nn.ParameterList(torch.randn(a, b) / a**0.5 for a, b in pairwise(sizes))

    @torch.no_grad()
    def start_from(self, eigenvectors: Tensor) -> None:
        """Set each weight to the top left corner of ``eigenvectors`` (section 4.2.1)."""
        for weight in self.weights:
            corner = eigenvectors[: weight.shape[0], : weight.shape[1]]
            left, values, right = torch.linalg.svd(corner, full_matrices=False)
            weight.copy_(left * values.clamp_min(_LEAST_SINGULAR_VALUE) @ right)


class SPDDCNet(CongruenceNetwork):
    """A stack of congruences, the logarithm, and a head without activations (algorithm 4)."""

    def __init__(
        self, sizes: Sequence[int], head_widths: Sequence[int], n_classes: int, jitter: float
    ) -> None:
        super().__init__(sizes, jitter)
        self.head = linear_head(sizes[-1], head_widths, n_classes)

    @torch.no_grad()
    def start_from(self, eigenvectors: Tensor) -> None:
        """Start so that the stack passes its input on, with the first layer in that eigenbasis.

        Widths beyond the number of channels hold scaled copies of the eigenvectors: the default
        stack starts at [U U]/√2, I and [U; U]/√2.
        """

        def repeated(rows: int, columns: int) -> Tensor:
            size = len(eigenvectors)
            tiles = eigenvectors.tile(-(-rows // size), -(-columns // size))[:rows, :columns]
            return tiles / torch.linalg.matrix_norm(tiles, 2)

        for index, weight in enumerate(self.weights):
            outer = index in (0, len(self.weights) - 1)
            weight.copy_(repeated(*weight.shape) if outer else torch.eye(*weight.shape))

    def forward(self, matrices: Tensor) -> tuple[Tensor, Tensor]:
        """Return the features (batch, n(n + 1)/2) and the logits of matrices (batch, n, n)."""
        logs = stable_log(apply_layers(matrices, list(self.weights), self.jitter), self.jitter)
        features = vectorize(logs, weighted=False)
        return features, self.head(features)


class RiemannianUNet(CongruenceNetwork):
    """Five congruences, n → a → b → b → a → n, with log-Euclidean skips at sizes a and n."""

    def __init__(self, size: int, shares: Sequence[float], jitter: float) -> None:
        outer, inner = (max(1, int(share * size)) for share in shares)
        super().__init__([size, outer, inner, inner, outer, size], jitter)

    def output_logs(self, matrices: Tensor, logs: Tensor) -> Tensor:
        """Return the output's logarithm. ``logs`` are those of the input, which never change."""
        first, *middle, last = self.weights
        skip = apply_layers(matrices, [first], self.jitter)
        merged = log_of_layers(skip, middle, self.jitter).lerp(stable_log(skip, self.jitter), 0.5)
        return log_of_layers(expm(merged), [last], self.jitter).lerp(logs, 0.5)


class RiFUNet(RiemannianUNet):
    """The U-Net, a tangent space at a log-Euclidean mean, and a linear layer (algorithm 3).

    The buffer ``centre`` holds the mean logarithm of the training outputs.
    """

    centre: Tensor

    def __init__(self, size: int, shares: Sequence[float], n_classes: int, jitter: float) -> None:
        super().__init__(size, shares, jitter)
        self.head = linear_head(size, (), n_classes)
        self.register_buffer("centre", torch.zeros(size, size))

    def classify(self, outputs: Tensor, centre: Tensor) -> tuple[Tensor, Tensor]:
        """Return the features and logits of the U-Net's outputs, whitened by exp(``centre``)."""
        whitened = congruence(outputs, expm(centre * -0.5))
        features = vectorize(stable_log(whitened, self.jitter), weighted=False)
        return features, self.head(features)


def linear_head(size: int, hidden: Sequence[int], n_classes: int) -> nn.Sequential:
    """Map a matrix's upper triangle to logits. The last layer starts at zero."""
    widths = [size * (size + 1) // 2, *hidden, n_classes]
    head = nn.Sequential(*(nn.Linear(a, b) for a, b in pairwise(widths)))
    for parameter in head[-1].parameters():
        nn.init.zeros_(parameter)
    return head
