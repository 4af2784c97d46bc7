from .diagrams import state_diagram
from .explorers import Slider, explore
from .figures import COLOURS, LINES, histogram, legend, panels, plain, points
from .parameters import settings
from .published import paper_cases, published_tables, reference_values
from .sweeps.point import predictions, save_point
from .sweeps.results import load_sweep
from .sweeps.runner import SweepError, sweep
from .tables import Table, compare, with_error

__all__ = [
    "state_diagram",
    "Slider",
    "explore",
    "COLOURS",
    "LINES",
    "histogram",
    "legend",
    "panels",
    "points",
    "plain",
    "settings",
    "paper_cases",
    "published_tables",
    "reference_values",
    "load_sweep",
    "predictions",
    "save_point",
    "SweepError",
    "sweep",
    "Table",
    "compare",
    "with_error",
]
