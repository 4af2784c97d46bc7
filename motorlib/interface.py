"""The names that `import motorlib` offers. docs/interface.md describes each."""

from .model.checks import ConvergenceError
from .model.equilibrium import constant_rate
from .model.laws import (
    Bell,
    Constant,
    DoubleExponential,
    ExponentialLinear,
    Hookean,
    Law,
    Linear,
    Sigmoid,
    Slack,
    Stiffening,
)
from .model.scales import Scales
from .model.team import KINESIN_1, KINESIN_2, Motor, Team
from .simulation.driver import sample_path, simulate
from .simulation.estimators import estimate
from .theory.averaging import average
from .theory.distribution import run_time_distribution
from .theory.homogenization import homogenize
from .theory.prediction import predict
from .theory.renewal import cycle_moments
from .theory.switching import coarse_grain

__all__ = [
    "KINESIN_1", "KINESIN_2", "Motor", "Team", "Scales", "constant_rate",
    "Bell", "Constant", "DoubleExponential", "ExponentialLinear",
    "Hookean", "Slack", "Stiffening", "Linear", "Sigmoid", "Law",
    "predict", "run_time_distribution", "average", "homogenize", "coarse_grain", "cycle_moments",
    "simulate", "sample_path", "estimate", "ConvergenceError",
]  # fmt: skip
