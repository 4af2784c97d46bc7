from .drawing.diagrams import chain_diagram, cycle_diagram, jump_diagram, state_diagram, system_diagram
from .drawing.explorers import Slider, explore
from .drawing.figures import (
    COLOURS,
    LINES,
    heat_map,
    histogram,
    legend,
    panels,
    plain,
    plot_results,
    points,
    statistic_panels,
)
from .drawing.fits import plot_fit
from .drawing.tables import Table, assert_agreement, column, compare, sample_mean, with_error
from .fits.report import interval_table, save_fit
from .inputs.parameters import never_detaching, settings
from .inputs.quantities import quantity
from .measurements.reading import read_measurements
from .published import paper_cases, published_tables, reference_values, unreduced_values
from .sweeps.point import save_point
from .sweeps.results import load_sweep
from .sweeps.runner import SweepError, sweep
from .theories import predictions

__all__ = [
    "chain_diagram",
    "cycle_diagram",
    "jump_diagram",
    "state_diagram",
    "system_diagram",
    "Slider",
    "explore",
    "COLOURS",
    "LINES",
    "heat_map",
    "histogram",
    "legend",
    "panels",
    "points",
    "plain",
    "plot_results",
    "plot_fit",
    "interval_table",
    "save_fit",
    "statistic_panels",
    "never_detaching",
    "settings",
    "quantity",
    "read_measurements",
    "paper_cases",
    "published_tables",
    "reference_values",
    "unreduced_values",
    "load_sweep",
    "predictions",
    "save_point",
    "SweepError",
    "sweep",
    "Table",
    "assert_agreement",
    "column",
    "compare",
    "sample_mean",
    "with_error",
]
