from .autoencoders import EuclideanVAE as EuclideanVAE
from .autoencoders import RiemannianVAE as RiemannianVAE
from .interpolation import interpolate_geodesics as interpolate_geodesics
