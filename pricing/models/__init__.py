"""The eighteen models, and the base classes of a new one."""

# Models register in this order, which is the order of every listing.
# isort: off
from .base import MODELS, Levy, Model
from .domain import Interval, Rule
from .sets import ModelSet
from .black_scholes import BlackScholes
from .merton import Merton
from .kou import Kou
from .nig import NIG
from .cgmy import CGMY
from .variance_gamma import VarianceGamma
from .log_stable import LogStable
from .heston import Heston
from .bates import Bates, TurboBates
from .bns import BNS
from .time_changed import CIRTimeChanged, OUTimeChanged
from .hawkes import Hawkes
from .square_root_jump import SquareRootJump
from .four_factor import FourFactor
from .black_futures import BlackFutures
from .bachelier import Bachelier

__all__ = [
    "BNS",
    "CGMY",
    "MODELS",
    "NIG",
    "Bachelier",
    "Bates",
    "BlackFutures",
    "BlackScholes",
    "CIRTimeChanged",
    "FourFactor",
    "Hawkes",
    "Heston",
    "Interval",
    "Kou",
    "Levy",
    "LogStable",
    "Merton",
    "Model",
    "ModelSet",
    "OUTimeChanged",
    "Rule",
    "SquareRootJump",
    "TurboBates",
    "VarianceGamma",
]
