"""What the networks share: an encoder with an optional head, and a file format."""

from abc import ABC, abstractmethod
from typing import Any, Self

import torch
from torch import Tensor, nn

from neurospd.core.codec import Codec
from neurospd.core.errors import InputError
from neurospd.core.files import PathLike

_KIND = "network"
_VERSION = 1


class TangentNetwork(nn.Module, ABC):
    """An encoder into a tangent space. Inputs should be of order 1, since floors are absolute.

    Attributes
    ----------
    head
        Maps the output of `encode` to logits. It is ``None`` without ``n_classes``.
    """

    head: nn.Module | None

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        network = super().__new__(cls)
        network.__dict__["_arguments"] = (args, kwargs)  # from which `load` builds it again
        return network

    def forward(self, inputs: Any, domains: Tensor | None = None) -> Tensor:
        """Encode a batch, and classify it if there is a head.

        Parameters
        ----------
        inputs : Tensor
            N trials, in the form that the network takes.
        domains : Tensor of int, shape (N,), optional
            A code from 0 for each trial, such as its subject's. By default all are in domain 0.

        Returns
        -------
        output : Tensor
            Logits (N, n_classes), or without a head the output of ``encode``.
        """
        tangents = self.encode(inputs, domains)
        return tangents if self.head is None else self.head(tangents)

    @abstractmethod
    def encode(self, inputs: Any, domains: Tensor | None = None) -> Tensor:
        """Map a batch to the tangent space.

        Parameters
        ----------
        inputs : Tensor
            N trials, in the form that the network takes.
        domains : Tensor of int, shape (N,), optional
            A code from 0 for each trial, such as its subject's. By default all are in domain 0.

        Returns
        -------
        logarithms : Tensor, shape (N, [blocks,] m, m)
            The logarithms of the latent SPD matrices.
        """

    @abstractmethod
    def refit(self, inputs: Any, domains: Tensor | None = None) -> None:
        """Set the batch norm's statistics from all of ``inputs``. No labels are needed.

        Parameters
        ----------
        inputs : Tensor
            N trials, in the form that the network takes.
        domains : Tensor of int, shape (N,), optional
            A code from 0 for each trial, such as its subject's. By default all are in domain 0.
        """

    def save(self, path: PathLike) -> None:
        """Write the sizes, weights and statistics to one ``.npz`` archive, without pickle.

        Parameters
        ----------
        path : str or path-like
            The file to write.
        """
        state = {name: value.cpu().numpy() for name, value in self.state_dict().items()}
        content = {"class": type(self).__name__, "arguments": self._arguments, "state": state}
        Codec().save(path, _KIND, _VERSION, content)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a network that ``save`` wrote.

        Parameters
        ----------
        path : str or path-like
            The file to read.

        Returns
        -------
        network : torch.nn.Module
            The network, on the CPU and in evaluation mode.
        """
        content = Codec().load(path, _KIND, _VERSION)
        if (found := content["class"]) != cls.__name__:
            raise InputError(f"{path} holds a {found}, not a {cls.__name__}. Use {found}.load.")
        args, kwargs = content["arguments"]
        state = {name: torch.from_numpy(value) for name, value in content["state"].items()}
        with torch.random.fork_rng(devices=[]):
            network = cls(*args, **kwargs)
        for name, tensor in network.state_dict(keep_vars=True).items():
            tensor.data = tensor.data.to(state.get(name, tensor).dtype)
        try:
            network.load_state_dict(state)
        except RuntimeError as error:
            raise InputError(
                f"The layers in {path} were changed after the {found} was built. Keep such a "
                f"network as its state_dict. {error}"
            ) from error
        return network.eval()
