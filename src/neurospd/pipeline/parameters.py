"""The types of the ``loss`` and ``geocca`` sections of the parameters."""

from typing import Annotated

from pydantic import Field

from neurospd.core.files import PathLike, require_known_version
from neurospd.core.origin import Declaration
from neurospd.core.params import Params
from neurospd.core.runtime import RuntimeSettings
from neurospd.core.settings import Budget, Protocol, Settings, SourceKind
from neurospd.datasets.settings import ReadingSettings
from neurospd.geocca.objective_settings import LossSettings
from neurospd.studies.congruence.settings import CongruenceSettings
from neurospd.studies.decoding.settings import DecodingSettings
from neurospd.studies.eegfmri.settings import EegFmriSettings
from neurospd.studies.fmca.settings import FmcaSettings
from neurospd.studies.multiview.settings import MultiviewSettings
from neurospd.studies.rvae.settings import RvaeSettings
from neurospd.studies.simulation.settings import SimulationStudySettings

__all__ = ["GeoccaSettings", "LossSettings"]


class GeoccaSettings(Settings):
    """The study's three experiments. The two data sets are those of the multi-view one."""

    dataset: str
    second_dataset: str | None
    protocol: Protocol
    simulation: SimulationStudySettings
    multiview: MultiviewSettings
    eegfmri: EegFmriSettings


_VERSION = 1


class Parameters(Settings):
    version: Annotated[int, Field(ge=1)]
    source: SourceKind
    budget: Budget
    seed: Annotated[int, Field(ge=0, lt=2**31, strict=True)]
    recordings: Declaration | None
    reading: ReadingSettings
    runtime: RuntimeSettings
    congruence: CongruenceSettings
    loss: LossSettings
    geocca: GeoccaSettings
    rvae: RvaeSettings
    fmca: FmcaSettings
    decoding: DecodingSettings


def load_parameters(path: PathLike) -> Parameters:
    """Validate every value of a file, and raise one error that lists all problems."""
    return check_parameters(Params.load(path))


def check_parameters(params: Params) -> Parameters:
    """Validate every value, and raise one error that lists all problems."""
    if isinstance(version := params.tree.get("version"), int):
        require_known_version(params.name, version, _VERSION)
    return params.read("", Parameters)
