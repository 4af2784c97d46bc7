import motorlib.tools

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
from .drawing.movies import animate, kymograph
from .drawing.scans import plot_scan
from .drawing.tables import Table, assert_agreement, column, compare, sample_mean, with_error
from .inputs.parameters import never_detaching, settings
from .inputs.quantities import quantity
from .published import paper_cases, published_tables, reference_values, unreduced_values
from .scans import scan, sensitivity
from .theories import predictions

plot_fit = motorlib.tools.plot_fit
interval_table = motorlib.tools.interval_table
save_fit = motorlib.tools.save_fit
read_measurements = motorlib.tools.read_measurements
DoubtWarning = motorlib.tools.DoubtWarning
save_point = motorlib.tools.save_point
load_sweep = motorlib.tools.load_sweep
SweepError = motorlib.tools.SweepError
sweep = motorlib.tools.sweep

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
    "plot_scan",
    "animate",
    "kymograph",
    "scan",
    "sensitivity",
    "interval_table",
    "save_fit",
    "statistic_panels",
    "never_detaching",
    "settings",
    "quantity",
    "read_measurements",
    "DoubtWarning",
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
