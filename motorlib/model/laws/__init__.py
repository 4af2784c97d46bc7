"""Force-velocity, detachment and tether laws.

A law is anything that maps an array to an array, with an optional `breaks` attribute listing the arguments at
which it is not smooth. Each is read in its motor's walking direction: a positive force or extension hinders.
"""

# ruff: noqa: F401 (the rest of the library imports these names from here)
from .calling import Array, Function, Law, breaks_of, evaluate, law_name, probe
from .detachment import Bell, CatchSlip, Constant, DoubleExponential, ExponentialLinear
from .force_velocity import Linear, Power, Sigmoid
from .tabulated import Tabulated
from .tethers import THERMAL_ENERGY, Hookean, Slack, Stiffening, WormLikeChain

BUILT_IN: dict[str, dict[str, type]] = {
    "force_velocity": {"sigmoid": Sigmoid, "linear": Linear, "power": Power, "tabulated": Tabulated},
    "detachment": {
        "constant": Constant,
        "bell": Bell,
        "double_exponential": DoubleExponential,
        "exponential_linear": ExponentialLinear,
        "catch_slip": CatchSlip,
        "tabulated": Tabulated,
    },
    "tether": {
        "hookean": Hookean,
        "slack": Slack,
        "stiffening": Stiffening,
        "worm_like_chain": WormLikeChain,
        "tabulated": Tabulated,
    },
}
# The units of each role's argument and value.
ROLE_UNITS = {
    "force_velocity": ("fraction of the stall force", "fraction of the speed"),
    "detachment": ("pN", "1/s"),
    "tether": ("nm", "pN"),
}


def is_built_in(law: object) -> bool:
    return any(type(law) in laws.values() for laws in BUILT_IN.values())
