from .fits.figure import plot_fit
from .fits.report import interval_table, save_fit
from .measurements.reading import read_measurements
from .measurements.table import DoubtWarning
from .sweeps.point import save_point
from .sweeps.results import load_sweep
from .sweeps.runner import SweepError, sweep

__all__ = [
    "plot_fit",
    "interval_table",
    "save_fit",
    "read_measurements",
    "DoubtWarning",
    "save_point",
    "load_sweep",
    "SweepError",
    "sweep",
]
