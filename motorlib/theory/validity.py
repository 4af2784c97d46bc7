"""How far a reduced theory's prediction can be trusted: its error, and the assumption that is to blame for it.

An error is the worst of those in velocity, run time and diffusivity. Chapter 12 explains how it is found.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from ..model.equilibrium import lone_motor
from ..model.setup import Setup
from ..model.team import spreading, unsigned_drift
from .corrections import first_order_error, switch_rate, velocity_scale
from .finite_rate.region import Region
from .moments import Results, run_statistics
from .paper.switching import Chain
from .unreduced.solution import refinements

ACCURATE, ROUGH = 0.02, 0.25  # the largest errors that earn these verdicts
_RATIOS = {
    "cargo": "the cargo's relaxation time over the time in which motors move or switch",
    "detached": "a detached motor's relaxation time over the time it takes to attach",
    "switching": "the separation's relaxation time over the time both motors stay attached",
}
_TRUSTED = 0.8 * ACCURATE  # a first-order estimate below this needs no measurement
_CHECK_MEMORY = 1e8  # bytes; bounds the time that a measurement can take, to about half a second
_GRID_ERROR = 1e-3  # of the finite-rate theory on the one lattice that slow switching is compared with
# Where there is no unreduced solution to measure against, this share of the bound on the losses at switches is counted.
# Those losses have either sign, and against simulation they came to under a quarter of the bound.
_SWITCHES_COUNTED = 1 / 3

Run = Mapping[str, float]


@dataclass(frozen=True)
class Diagnostic:
    """One assumption of a reduced theory.

    name: "cargo", "detached" or "switching".
    ratio: the ratio of two times that the theory takes to be small.
    error: the relative error that is laid to this assumption, estimated on the high side. The largest in a
        prediction is that of the prediction as a whole.
    remedy: the method to use instead, or None if only simulation will do.
    """

    name: str
    ratio: float
    error: float
    remedy: str | None

    @property
    def limits(self) -> tuple[float, float]:
        """The ratios up to which the theory is accurate, and rough, if this team's error is in proportion to it."""
        if not self.error:
            return math.inf, math.inf
        return self.ratio * (ACCURATE / self.error), self.ratio * (ROUGH / self.error)

    @property
    def verdict(self) -> str:
        """One of "accurate" (within 2%), "rough" (within 25%) and "out of range"."""
        return "accurate" if self.error <= ACCURATE else "rough" if self.error <= ROUGH else "out of range"

    @property
    def warning(self) -> str | None:
        """What to tell the user, if the verdict is "out of range"."""
        if self.verdict != "out of range":
            return None
        remedy = f"use method='{self.remedy}', or simulate" if self.remedy else "simulate instead"
        return (
            f"The {self.name} ratio ({_RATIOS[self.name]}) is {self.ratio:.2g}, and the result may be off by "
            f"{_percent(self.error)}: {remedy}."
        )


def diagnose(setup: Setup, run: Run, chain: Chain | None) -> list[Diagnostic]:
    """Judge the statistics in `run`: those of slow switching if its `chain` is given, else those of finite rate."""
    ratios = _averaging_ratios(setup, switch_rate(setup, run))
    finite_rate = run
    if chain is not None:
        region = Region(setup)  # one fine lattice is quicker than a limit, and a verdict needs no more
        finite_rate = _values(run_statistics(region.chain(region.thermal_length / 8, region.thermal_length / 2)))

    # The unreduced model can be solved for one or two motors under a constant load.
    exact = "unreduced" if len(setup.team.motors) <= 2 and not setup.team.trap_stiffness else None
    steady, bound = first_order_error(setup, finite_rate)
    cargo = bound if exact else steady + _SWITCHES_COUNTED * (bound - steady)
    # A detached motor that has not settled when it lands is off by the share of its way that is left.
    errors = {"cargo": cargo, "detached": ratios.get("detached", 0.0)}
    averaging, total, remedy = sum(errors.values()), None, exact
    if not averaging <= _TRUSTED:
        measured = _measure(setup, [finite_rate, run]) if exact else None
        # A pair that cannot be measured is an extreme one, whose estimate is only of the right order.
        averaging, total = measured or (max(averaging * (2 if exact else 1), math.nextafter(ACCURATE, 1)), None)
    blamed = max(errors, key=lambda name: errors[name])
    errors = {name: averaging if name == blamed else min(error, averaging) for name, error in errors.items()}

    if chain is not None:
        ratios = {"switching": _switching_ratio(chain), **ratios}
        errors["switching"] = _gap(setup, run, finite_rate) + _GRID_ERROR
        if total is None:
            total = (1 + errors["switching"]) * (1 + averaging) - 1
        errors[max(errors, key=lambda name: errors[name])] = total
        errors = {name: min(error, total) for name, error in errors.items()}
        remedy = "finite_rate" if averaging <= ACCURATE else remedy
    return [
        Diagnostic(name, ratio, errors[name], remedy if name == "switching" else exact)
        for name, ratio in ratios.items()
    ]


def _measure(setup: Setup, runs: list[Run]) -> tuple[float, ...] | None:
    """The error of each of `runs` against the unreduced model, on meshes just fine enough to tell its verdict."""
    previous: Run = {}
    errors = None
    for found in refinements(setup, run_statistics, _CHECK_MEMORY):
        exact = _values(found)
        if exact and previous:
            doubt = _gap(setup, previous, exact)
            gaps = [_gap(setup, run, exact) for run in runs]
            # Two coarse meshes can agree by chance, so some of the margin does not depend on their agreeing.
            errors = tuple(1.05 * gap + doubt * (1 + gap) + 1e-3 for gap in gaps) if doubt < 0.05 else None
            clearance = min(abs(gap - limit) for gap in gaps for limit in (ACCURATE, ROUGH))
            if errors and doubt <= max(min(clearance, min(gaps)) / 4, 0.003):
                break
        previous = exact
    return errors


def _gap(setup: Setup, run: Run, better: Run) -> float:
    """The worst relative difference in velocity, run time and diffusivity."""
    scales = {
        "velocity": velocity_scale(setup, better),
        "run_time": abs(better["run_time"]),
        "diffusivity": abs(better["diffusivity"]) + 1e-6,
    }
    return max(abs(run[name] - better[name]) / scale for name, scale in scales.items())


def _values(results: Results) -> dict[str, float]:
    return {name: float(value) for name, (value, _) in results.items()}


def _percent(error: float) -> str:
    # A larger figure is mostly a first-order estimate far out of its range.
    return f"{error:.0%}" if error < 10 else "a large and unknown amount"


def _averaging_ratios(setup: Setup, event_rate: float) -> dict[str, float]:
    """`event_rate` (1/s) is the mean number of attachments and detachments per second of a run."""
    team = setup.team
    kt, force = team.thermal_energy, team.trap_force
    # A relaxation time is friction times compliance: that of fluctuations, or of a taut tether's whole extension.
    compliance = max(lone.cargo_variance / kt for lone in setup.clamped.alone)
    flyback = max(abs(lone.extension / force) if abs(force) > 1e-6 else 0.0 for lone in setup.clamped.alone)
    rates = [event_rate, *(lone.detachment_rate for lone in setup.clamped.alone)]
    # Drag slows a motor by about friction * speed / stall force, and its noise at rest heats the cargo.
    noises = [spreading(motor, unsigned_drift(motor, 0.0)) for motor in team.motors]
    drag = max(abs(m.speed) / m.stall_force + noise / kt for m, noise in zip(team.motors, noises, strict=True))
    ratios = {"cargo": team.cargo_friction * (max(compliance, flyback) * max(rates) + drag)}
    if len(team.motors) > 1:
        times = [
            m.motor.friction * lone_motor(m, 0.0, team.cargo_friction).cargo_variance / kt for m in setup.responses
        ]
        ratios["detached"] = max(t * m.attachment_rate for t, m in zip(times, team.motors, strict=True))
    return ratios


def _switching_ratio(chain: Chain) -> float:
    """R has to diffuse from where an attachment leaves it, across its stationary density, before a detachment."""
    both, r = chain.both, chain.both.grid.separation
    diffusivity = sum(motor.diffusivity for motor in both.averaged.team.motors)
    return chain.detachment_rate * float(both.mean(r**2)) / max(diffusivity, 1e-9)
