from .estimator import DeepGeoCCA as DeepGeoCCA
from .linear import CCA as CCA
from .linear import RieCCA as RieCCA
from .objectives import geodesic_correlation as geodesic_correlation
