from .decoder import Decoder as Decoder
from .live import LiveDecoder as LiveDecoder
