"""Classifiers of the log-matrices (N, [blocks,] n, n) in which an encoder ends."""

from torch import Tensor, nn

from neurospd.core.settings import require_counts
from neurospd.geometry import vectorize


class TangentHead(nn.Linear):
    """A linear classifier of the norm-preserving upper triangles of all blocks."""

    def __init__(self, size: int, blocks: int | None, n_classes: int) -> None:
        require_counts(n_classes=n_classes)
        super().__init__((blocks or 1) * size * (size + 1) // 2, n_classes)

    def forward(self, tangents: Tensor) -> Tensor:
        return super().forward(vectorize(tangents).flatten(1))


class DenseHead(nn.Sequential):
    """Tensor-CSPNet's classifier: two dense layers with nothing between.

    The first equals the published convolution, whose kernel spans all windows and bands.
    """

    def __init__(self, size: int, blocks: int, n_classes: int, hidden_size: int = 48) -> None:
        require_counts(n_classes=n_classes, hidden_size=hidden_size)
        super().__init__(
            nn.Flatten(),
            nn.Linear(blocks * size**2, hidden_size),
            nn.Linear(hidden_size, n_classes),
        )
