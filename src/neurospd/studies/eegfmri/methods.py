"""Fitting one row of Table 1 on one fold."""

import numpy as np
import torch
from torch import nn

from neurospd.core.errors import InputError
from neurospd.geocca.linear import CCA, RieCCA
from neurospd.geocca.objective_settings import ObjectiveSettings
from neurospd.geocca.objectives import build_objective
from neurospd.geocca.training import PairedEncoders, Pairs, train_pair
from neurospd.nn import SPDNet, TSMNet
from neurospd.nn.training import resolve_device, seeded
from neurospd.studies.eegfmri.settings import LinearSettings, NetworkSettings
from neurospd.studies.eegfmri.splits import Fold
from neurospd.studies.eegfmri.transformer import SummaryTransformer
from neurospd.studies.eegfmri.windows import Windows


def linear_scores(
    method: str, windows: Windows, fold: Fold, settings: LinearSettings
) -> dict[str, float]:
    """Fit CCA or RieCCA to the recentred windows that are not tested, and score the rest."""
    eeg = windows.recentred_eeg
    fmri = windows.fmri.mean(axis=2) if settings.fmri == "mean" else windows.recentred_fmri
    seen, test = windows.of(fold.seen), windows.of(fold.test)
    model = {"CCA": CCA, "RieCCA": RieCCA}[method](settings.ridge)
    return model.fit(eeg[seen], fmri[seen]).evaluate(eeg[test], fmri[test])


def learn_latents(
    encoder: str,
    loss: ObjectiveSettings,
    windows: Windows,
    fold: Fold,
    settings: NetworkSettings,
    seed: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Train an EEG encoder with the Transformer, and return every window's two latents.

    The epoch of least validation loss is kept. The batch norm's statistics are then measured,
    run by run, on the reference windows.
    """
    channels, size = windows.eeg.shape[1], settings.latent_size
    if size > channels:
        raise InputError(
            f"networks.latent_size is {size}, above the {channels} channels. Lower it."
        )
    outputs = size * (size + 1) // 2
    _, volumes, regions = windows.tokens.shape
    with seeded(seed):
        network, eeg = _eeg_encoder(encoder, windows, settings)
        transformer = SummaryTransformer(regions, volumes, outputs, settings.transformer)
        model = PairedEncoders(network, transformer, build_objective(loss, (outputs,)))
    device = resolve_device()
    pairs = Pairs(eeg, windows.tokens, torch.from_numpy(windows.domains)).to(device)
    training, validation = pairs[windows.of(fold.training)], pairs[windows.of(fold.validation)]
    train_pair(model.to(device), training, validation, settings.optimizer, seed)
    model.refit(pairs[windows.reference])
    return model.encode(pairs)


def _eeg_encoder(
    name: str, windows: Windows, settings: NetworkSettings
) -> tuple[nn.Module, object]:
    """Return an untrained network, and all windows in the form that it takes."""
    channels = windows.eeg.shape[1]
    if name == "SPDNet":
        sizes = (channels, *settings.spdnet.hidden_sizes, settings.latent_size)
        network = SPDNet(sizes, floor=settings.spdnet.floor, stiefel=False)
        return network, torch.from_numpy(windows.eeg_covariances).float()
    moments = windows.moments(settings.tsmnet.kernel_size)
    return TSMNet(channels, latent_size=settings.latent_size, **dict(settings.tsmnet)), moments
