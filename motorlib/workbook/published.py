"""The paper's 18 cases, and values to compare with. Nothing here is ever a source of results."""

import csv
from dataclasses import replace
from importlib.resources import files
from itertools import product
from typing import NamedTuple

from ..model.checks import choice
from ..model.laws import Slack
from ..model.setup import END_POINTS
from ..model.statistics import UNITS
from ..model.team import THERMAL_ENERGY, Team
from .inputs.parsing import parse_motors, with_detachment

PAIRS = ("kinesin-1/kinesin-1", "kinesin-2/kinesin-2", "kinesin-1/kinesin-2")


class Case(NamedTuple):
    """One of the paper's cases: a kind of detachment, a pair of presets, and a trap force in pN."""

    detachment: str
    pair: str
    trap_force: float

    @property
    def team(self) -> Team:
        return Team(with_detachment(parse_motors(self.pair), self.detachment, THERMAL_ENERGY), self.trap_force)

    def __str__(self) -> str:
        law = "const." if self.detachment == "constant" else "d. exp."
        return f"{law} {self.pair.replace('kinesin-', 'K')} {self.trap_force:+g} pN"


class Variant(NamedTuple):
    """One of the paper's cases with slack tethers (nm), steps (nm) or another cargo friction (pN s/nm). 0 is none."""

    case: Case
    rest_length: float
    step_size: float
    cargo_friction: float

    @property
    def team(self) -> Team:
        team = self.case.team
        motors = list(team.motors)
        if self.rest_length:
            motors = [replace(motor, tether=Slack(float(motor.tether(1.0)), self.rest_length)) for motor in motors]
        if self.step_size:
            motors = [replace(motor, step_size=self.step_size, diffusivity=0.0) for motor in motors]
        return replace(team, motors=tuple(motors), cargo_friction=self.cargo_friction)

    def __str__(self) -> str:
        parts = [str(self.case)]
        if self.rest_length:
            parts.append(f"slack {self.rest_length:g} nm")
        if self.step_size:
            parts.append(f"steps {self.step_size:g} nm")
        if self.cargo_friction != Team.cargo_friction:
            parts.append(f"friction {self.cargo_friction:g}")
        return ", ".join(parts)


class Printed(NamedTuple):
    """One statistic of one case in Table 3 or 4. `rounding` is half a unit of the theory's last printed digit."""

    simulation: float
    standard_error: float
    theory: float
    rounding: float


def paper_cases() -> list[Case]:
    """Return the 18 cases of the paper's Tables 3 and 4. Each has a `team`."""
    return [Case(*values) for values in product(("constant", "double_exponential"), PAIRS, (-5.0, 0.0, 5.0))]


def published_tables() -> dict[tuple[Case, str], Printed]:
    """Return the paper's Tables 3 and 4 as printed, by case and statistic."""
    printed = {}
    for case, row in _rows("paper_tables.csv"):
        theory = float(row["theory"])
        decimals = len(row["theory"].partition(".")[2])
        # Diffusivities are printed to two digits or three, padded with zeros.
        last_digit = (100 if theory >= 1000 and theory % 100 == 0 else 10) if "diffusivity" in row["statistic"] else 1
        values = (float(row["simulation"]), float(row["standard_error"]), theory, last_digit / 10**decimals / 2)
        printed[case, row["statistic"]] = Printed(*values)
    return printed


def reference_values(level: str, observe: str = "tracking") -> dict[Case, dict[str, float]]:
    """Return the statistics of the paper's cases from a separate implementation, in nm and s.

    level: "slow_switching", "finite_rate", or "full_model" for the unreduced model.
    """
    if level == "full_model":
        rows = unreduced_values(observe).items()
        return {variant.case: values for variant, values in rows if variant.team == variant.case.team}
    found = {
        case: _statistics(row)
        for case, row in _rows("independent_values.csv")
        if (row["level"], row["observe"]) == (level, observe)
    }
    if not found:
        raise ValueError(f"there are no reference values for level {level!r} observed at {observe!r}")
    return found


def unreduced_values(observe: str = "tracking") -> dict[Variant, dict[str, float]]:
    """Return the unreduced model's statistics from a separate implementation, to 0.05%, in nm and s.

    It holds the paper's 18 cases, and the mixed pair with viscous cargo, slack tethers and steps. Each key has a
    `team`, and the `rest_length`, `step_size` and `cargo_friction` to pick it by.
    """
    choice("observe", observe, END_POINTS)
    return {
        Variant(case, *(float(row[name]) for name in Variant._fields[1:])): _statistics(row)
        for case, row in _rows("unreduced_values.csv")
        if row["observe"] == observe
    }


def _statistics(row: dict[str, str]) -> dict[str, float]:
    """Return the statistics that a row of reference values has."""
    return {name: float(row[name]) for name in UNITS if row.get(name)}


def _rows(name: str) -> list[tuple[Case, dict[str, str]]]:
    """Return each row of a data file of this package, with the case that it is about."""
    rows = csv.DictReader((files("motorlib.workbook") / "data" / name).read_text(encoding="utf-8").splitlines())
    return [(Case(row["detachment"], row["pair"], float(row["trap_force"])), row) for row in rows]
