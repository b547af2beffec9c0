from .checks.inspection import Inspection as Inspection
from .checks.inspection import inspect_dataset as inspect_dataset
from .settings import SimulationSettings as SimulationSettings
from .sources import Source as Source
from .sources import acquire as acquire
from .sources import load_manifest as load_manifest
from .sources import open_source as open_source
from .trials import Trials as Trials
