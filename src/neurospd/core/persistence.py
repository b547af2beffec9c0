"""Saving and loading fitted estimators without pickle."""

import importlib
import re
from contextlib import suppress
from typing import Any, Self

import torch
from torch import nn

from neurospd.core.codec import Codec
from neurospd.core.errors import InputError
from neurospd.core.files import PathLike

_KIND = "model"
_VERSION = 2


class Savable:
    """Gives a scikit-learn estimator `save` and `load`.

    A file holds the constructor's parameters and every attribute that ends in an underscore.
    Of a torch module it holds the state alone, so an estimator that has modules creates them
    afresh in `_build_modules`.
    """

    def save(self, path: PathLike) -> None:
        """Write the fitted estimator to one ``.npz`` archive, which holds no pickle.

        Parameters
        ----------
        path : str or path-like
            The file to write. It appears whole or not at all.
        """
        if not _fitted_attributes(self):
            raise InputError(f"This {type(self).__name__} is not fitted. Call fit before save.")
        _ModelCodec().save(path, _KIND, _VERSION, self)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read an estimator that ``save`` wrote. No code in the file is run.

        Parameters
        ----------
        path : str or path-like
            A file of this release or of an earlier one.

        Returns
        -------
        model : estimator
            The fitted estimator.
        """
        model = _ModelCodec().load(path, _KIND, _VERSION)
        if not isinstance(model, cls):
            found = type(model).__name__
            raise InputError(f"{path} holds a {found}, not a {cls.__name__}. Use {found}.load.")
        return model

    def _build_modules(self) -> None:
        """Create untrained torch modules from the parameters and the plain fitted attributes."""


class _ModelCodec(Codec):
    def encode_other(self, value: Any) -> Any:
        if isinstance(value, torch.Tensor):
            return {"tensor": self.encode(value.detach().cpu().numpy())}
        if not isinstance(value, Savable):
            raise InputError(
                f"A {type(value).__name__} cannot be saved without pickle. Give the estimator "
                "plain parameters (an integer random_state, a device's name), and save a "
                "network of your own through its state_dict."
            )
        fitted = _fitted_attributes(value)
        modules = {name: item for name, item in fitted.items() if isinstance(item, nn.Module)}
        content = {
            "name": _stable_name(type(value).__module__, type(value).__name__),
            "params": value.get_params(deep=False),  # type: ignore[attr-defined]
            "fitted": {name: item for name, item in fitted.items() if name not in modules},
            "states": {name: module.state_dict() for name, module in modules.items()},
        }
        return {"estimator": self.encode(content)}

    def decode_other(self, tag: str, content: Any) -> Any:
        if tag == "tensor":
            return torch.from_numpy(content)
        # Format 1 names the module in which the class then stood.
        name = content.get("name") or _stable_name(content["module"], content["class"])
        model = _savable_class(name)(**content["params"])
        vars(model).update(content["fitted"])
        if content["states"]:
            with torch.random.fork_rng(devices=[]):
                model._build_modules()
        for name, state in content["states"].items():
            getattr(model, name).load_state_dict(state)
            getattr(model, name).eval()
        return model


def _fitted_attributes(model: Savable) -> dict[str, Any]:
    return {name: value for name, value in vars(model).items() if name.endswith("_")}


def _stable_name(module: str, name: str) -> str:
    """Name one of our classes as users import it, and any other by its module."""
    parts = module.split(".")
    return ".".join([*(parts[:2] if parts[0] == "neurospd" else parts), name])


def _savable_class(name: str) -> type[Savable]:
    # A file may make us import our own public names only; a user's subclass is already imported.
    if ours := re.fullmatch(r"(neurospd\.[a-z]+)\.([A-Z]\w*)", name):
        with suppress(ModuleNotFoundError):
            getattr(importlib.import_module(ours[1]), ours[2], None)
    classes = [Savable]
    for candidate in classes:
        if _stable_name(candidate.__module__, candidate.__name__) == name:
            return candidate
        classes.extend(candidate.__subclasses__())
    raise InputError(f"The file holds a {name}. Import that class before loading it.")
