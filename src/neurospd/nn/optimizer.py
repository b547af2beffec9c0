"""Adam, also for networks that keep some weights on a manifold."""

import inspect
from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor
from torch.optim.adam import adam as adam_step

from neurospd.core.errors import InputError


class Adam(torch.optim.Optimizer):
    """Take the steps of torch's fused Adam, or of geoopt's on a parameter that has a manifold.

    Creating any of torch's own optimisers imports its compiler, which takes as long as importing
    torch, in every stage and worker. This one does not. With ``decoupled`` it is AdamW.
    """

    def __init__(
        self,
        parameters: Iterable[Any],
        lr: float = 1e-3,
        *,
        betas: tuple[float, float] = (0.9, 0.999),
        eps: float = 1e-8,
        weight_decay: float = 0.0,
        decoupled: bool = False,
    ) -> None:
        if not (lr > 0 and weight_decay >= 0):
            raise InputError(
                f"learning_rate is {lr!r} and weight_decay is {weight_decay!r}. The first must be "
                "positive, and the second at least 0."
            )
        settings = {"lr": lr, "betas": betas, "eps": eps, "weight_decay": weight_decay}
        super().__init__(parameters, settings | {"decoupled": decoupled})

    # The wrapper around this method is what imports the compiler.
    add_param_group = inspect.unwrap(torch.optim.Optimizer.add_param_group)

    def zero_grad(self, set_to_none: bool = True) -> None:
        for group in self.param_groups:
            for parameter in group["params"]:
                if set_to_none:
                    parameter.grad = None
                elif parameter.grad is not None:
                    parameter.grad.detach_().zero_()

    def step(self, closure: Any = None) -> Any:
        loss = None if closure is None else closure()
        with torch.no_grad():
            for group in self.param_groups:
                free = []
                for parameter in group["params"]:
                    if parameter.grad is None:
                        continue
                    if not self.state[parameter]:
                        self.state[parameter].update(
                            step=parameter.new_zeros((), dtype=torch.float32),
                            exp_avg=torch.zeros_like(parameter),
                            exp_avg_sq=torch.zeros_like(parameter),
                        )
                    if hasattr(parameter, "manifold"):
                        self._step_on_manifold(parameter, group)
                    else:
                        free.append(parameter)
                if free:
                    self._step_freely(free, group)
        return loss

    def _step_freely(self, parameters: list[Any], group: dict[str, Any]) -> None:
        states = [self.state[parameter] for parameter in parameters]
        adam_step(
            parameters,
            [parameter.grad for parameter in parameters],
            [state["exp_avg"] for state in states],
            [state["exp_avg_sq"] for state in states],
            [],
            [state["step"] for state in states],
            fused=True,
            decoupled_weight_decay=group["decoupled"],
            amsgrad=False,
            beta1=group["betas"][0],
            beta2=group["betas"][1],
            lr=group["lr"],
            weight_decay=group["weight_decay"],
            eps=group["eps"],
            maximize=False,
        )

    def _step_on_manifold(self, parameter: Any, group: dict[str, Any]) -> None:
        """Step along the manifold, without decay, and carry the momentum to the new point."""
        manifold, state, point = parameter.manifold, self.state[parameter], parameter.data
        (first, second), step = group["betas"], int(state["step"].add_(1))
        gradient = manifold.egrad2rgrad(point, parameter.grad)
        mean = state["exp_avg"].lerp_(gradient, 1 - first)
        square = state["exp_avg_sq"].lerp_(manifold.component_inner(point, gradient), 1 - second)
        spread = (square / (1 - second**step)).sqrt_().add_(group["eps"])
        move = (mean / spread).mul_(-group["lr"] / (1 - first**step))
        moved, carried = manifold.retr_transp(point, move, mean)
        parameter.copy_(moved)
        mean.copy_(carried)


def riemannian_adam(
    parameters: Iterable[Tensor], *, lr: float, weight_decay: float = 0.0
) -> torch.optim.Optimizer:
    """Return Riemannian Adam, which keeps constrained weights on their manifolds.

    A Stiefel `BiMap` needs this optimiser: a Euclidean one moves its weight off the manifold. The
    gradient is projected onto the tangent space, the step is retracted to the manifold, and the
    momentum is carried to the new point. All other parameters take the steps of ordinary Adam.

    Parameters
    ----------
    parameters : iterable of Tensor
        What to train. Each of geoopt's ``ManifoldParameter`` stays on its manifold.
    lr : float
        The learning rate.
    weight_decay : float, default=0.0
        The weight of the L2 penalty, which acts on unconstrained parameters only.

    Returns
    -------
    optimizer : torch.optim.Optimizer
        With β = (0.9, 0.999) and ε = 1e-8.

    References
    ----------
    Bécigneul and Ganea (2019), Riemannian adaptive optimization methods, ICLR.

    Examples
    --------
    >>> import torch
    >>> from neurospd.nn import BiMap, riemannian_adam
    >>> layer = BiMap(3, 2)
    >>> optimizer = riemannian_adam(layer.parameters(), lr=0.1)
    >>> layer(torch.diag(torch.tensor([1.0, 2.0, 3.0]))[None]).sum().backward()
    >>> optimizer.step()
    >>> torch.allclose(layer.weight.T @ layer.weight, torch.eye(2), atol=1e-5)
    True
    """
    parameters = list(parameters)
    constrained = [p for p in parameters if hasattr(p, "manifold")]
    free = [p for p in parameters if not hasattr(p, "manifold")]
    groups: list[dict[str, Any]] = [{"params": constrained, "weight_decay": 0.0}, {"params": free}]
    return Adam([group for group in groups if group["params"]], lr, weight_decay=weight_decay)
