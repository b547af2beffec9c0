from .classifiers import RiFUNetClassifier as RiFUNetClassifier
from .classifiers import SPDDCNetClassifier as SPDDCNetClassifier
from .dcr import DCR as DCR
from .dcr import PrintedDCR as PrintedDCR
from .rifu import RiFU as RiFU
