"""`predict`: any method, from a team to the statistics of its runs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..display import Table, Tabular
from ..model.checks import ConvergenceError, choice
from ..model.setup import Setup, Start
from ..model.statistics import UNITS, Statistics, units_of
from ..model.team import Team
from .finite_rate.solution import extrapolate, statistics
from .paper.averaging import Averaged
from .paper.homogenization import homogenize
from .paper.renewal import slow_switching
from .paper.separation import NoStationaryAverage
from .paper.switching import coarse_grain
from .unreduced.solution import solve
from .validity import Diagnostic, diagnose

METHODS = ("slow_switching", "finite_rate", "unreduced")
FASTEST_DETACHMENT = 1e12  # 1/s
_OPPOSING = (
    "Slow switching is out of its range for opposing motors: their separation settles only near stall, "
    "and they usually detach on the way there. Use method='finite_rate'."
)
_UNCHECKED = "This result was not checked against the theory's assumptions, since check=False."


@dataclass(frozen=True, kw_only=True)
class Prediction(Statistics, Tabular):
    """The statistics of a run by one method, in nm and s, and how far they can be trusted.

    jump_velocity: the part of `velocity` (nm/s) that M gains in jumps, when a motor attaches or detaches.
    diagnostics: one for each assumption of the method. If every `verdict` is "accurate", then velocity, run time
        and diffusivity are within 2% of the unreduced model's.
    warnings: if there are none, those three are within 25%.
    """

    jump_velocity: float
    method: str
    observe: str
    diagnostics: tuple[Diagnostic, ...]
    warnings: tuple[str, ...]

    @property
    def ratios(self) -> dict[str, float]:
        """Each diagnostic's ratio of time scales, by name."""
        return {each.name: each.ratio for each in self.diagnostics}

    def _table(self) -> Table:
        rows = [[name, getattr(self, name), unit] for name, unit in units_of(self).items()]
        rows += [[f"{each.name} ratio", f"{each.ratio:.2g}", each.verdict] for each in self.diagnostics]
        return Table([self.method, f"observe={self.observe}", ""], rows, self.warnings)


def predict(
    team: Team, method: str = "finite_rate", observe: str = "tracking", *, start: Start = "all", check: bool = True
) -> Prediction:
    """Return the statistics of runs, by a theory.

    method: "finite_rate", for up to four motors, or three in a stationary trap. For one or two under a constant load
        also the paper's "slow_switching", or "unreduced", which assumes no separation of time scales.
    observe: whether a run's length ends at the "tracking" variable M or at the "cargo".
    start: "all" motors attached, "one" (picked by attachment rate), or a flag for each motor, such as (1, 0).
    check: whether to judge a reduced theory's result, which can take longer than the theory where it is in doubt.
        Without, the numbers are the same, there are no `diagnostics`, and a warning says so.
    """
    choice("method", method, METHODS)
    if check not in (True, False, None):
        raise TypeError(f"check must be True or False, not {check!r}")
    setup = Setup(team, start, observe)
    require_solvable(setup, method)
    warnings = [_OPPOSING] if method == "slow_switching" and team.opposing else []
    chain = None
    if method == "unreduced":
        values = solve(setup)
    elif method == "slow_switching" and len(team.motors) == 2:
        try:
            chain = coarse_grain(homogenize(Averaged(setup)))
        except NoStationaryAverage as error:
            if not team.opposing:
                raise
            # The usual case in a tug-of-war, so the result carries the reason in place of numbers.
            return without_numbers(method, observe, _OPPOSING, str(error))
        values = slow_switching(chain, setup)
    else:  # one motor has no separation to settle, so there the two theories are the same
        found = extrapolate(setup, statistics)
        values = {name: float(value) for name, value in found.items()}
    if not np.isfinite(list(values.values())).all():
        raise ConvergenceError(f"{method} overflowed for this team: its rates are too extreme")

    diagnostics = []
    if method != "unreduced" and check:
        diagnostics = diagnose(setup, values, chain)
        warnings += [each.warning for each in diagnostics if each.warning]
    elif method != "unreduced":
        warnings.append(_UNCHECKED)
    numbers: dict[str, Any] = {"long_run_velocity": None, "long_run_diffusivity": None, **values}
    return Prediction(
        **numbers, method=method, observe=observe, diagnostics=tuple(diagnostics), warnings=tuple(warnings)
    )


def without_numbers(method: str, observe: str, *reasons: str) -> Prediction:
    """Return a prediction whose statistics are all None, with these `reasons` as its warnings."""
    blank: dict[str, Any] = dict.fromkeys([*UNITS, "jump_velocity"])
    return Prediction(**blank, method=method, observe=observe, diagnostics=(), warnings=reasons)


def require_solvable(setup: Setup, method: str = "finite_rate") -> None:
    """Refuse, before any work, a team for which this theory has no answer."""
    team = setup.team
    n = len(team.motors)
    if n > (3 if team.trap_stiffness else 4):
        raise ValueError(
            f"the theory covers up to four motors under a constant load and three in a stationary trap, not {n}. "
            "For a larger team use estimate(simulate(team, n_runs=2000, max_time=...))"
        )
    if method != "finite_rate":
        setup.require_constant_load(f"method={method!r}")
        if n > 2:
            raise ValueError(f"method={method!r} covers one or two motors, not {n}. Use 'finite_rate', or simulate")
    rates = first_rates = [lone.detachment_rate for lone in setup.clamped.alone]
    if team.trap_stiffness:  # the load changes, so a rate at any force may end a run; `Region` finds out if one does
        rates = [response.detachment_rate(response.forces).max() for response in setup.responses]
    setup.require_an_end(rates, "Use simulate with a max_time")
    if max(first_rates) > FASTEST_DETACHMENT:
        raise ValueError(
            f"under a trap_force of {team.trap_force:g} pN a motor lets go more than {FASTEST_DETACHMENT:g} times a "
            "second, long before the cargo could settle, so no theory applies; use simulate"
        )
    if 0 in rates:
        raise ValueError("one motor can neither attach nor detach; leave it out of the team")
