from .inference.fitting import fit
from .model.checks import ConvergenceError
from .model.equilibrium import constant_rate
from .model.laws import (
    Bell,
    CatchSlip,
    Constant,
    DoubleExponential,
    ExponentialLinear,
    Hookean,
    Law,
    Linear,
    Power,
    Sigmoid,
    Slack,
    Stiffening,
    Tabulated,
    WormLikeChain,
)
from .model.scales import Scales
from .model.team import KINESIN_1, KINESIN_1_FITTED, KINESIN_2, Motor, Team
from .simulation.driver import sample_path, simulate
from .simulation.estimators import estimate
from .theory.finite_rate.distribution import run_time_distribution
from .theory.finite_rate.end_force import end_force_distribution
from .theory.paper.averaging import average
from .theory.paper.homogenization import homogenize
from .theory.paper.renewal import cycle_moments
from .theory.paper.switching import coarse_grain
from .theory.prediction import predict

__version__: str
__all__ = [
    "ConvergenceError",
    "constant_rate",
    "Bell",
    "CatchSlip",
    "Power",
    "Tabulated",
    "WormLikeChain",
    "Constant",
    "DoubleExponential",
    "ExponentialLinear",
    "Hookean",
    "Law",
    "Linear",
    "Sigmoid",
    "Slack",
    "Stiffening",
    "Scales",
    "KINESIN_1",
    "KINESIN_1_FITTED",
    "KINESIN_2",
    "Motor",
    "Team",
    "sample_path",
    "simulate",
    "estimate",
    "fit",
    "average",
    "run_time_distribution",
    "end_force_distribution",
    "homogenize",
    "predict",
    "cycle_moments",
    "coarse_grain",
]
