"""How far a reduced theory's prediction can be trusted: its error, and the assumption that is to blame for it.

An error is the worst of the relative errors in velocity, run time and diffusivity. That of averaging out the cargo is
estimated from its first-order corrections. Unless it is clearly small, it is then measured against the unreduced model,
where that can be solved. The error of slow switching is measured against the finite-rate theory.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ..model.equilibrium import lone_motor
from ..model.setup import Setup
from ..model.team import spreading, unsigned_drift
from .corrections import Run, first_order_error, switch_rate, velocity_scale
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
_MARGIN = 1.1  # multiplies a first-order estimate, which for a lone motor can be a few per cent too low
_CHECK_MEMORY = 1e8  # bytes; bounds the time that a measurement can take, to about half a second
_GRID_ERROR = 1e-3  # of the finite-rate theory on the one lattice that slow switching is compared with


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
        # A figure above 1,000% is mostly a first-order estimate far out of its range.
        amount = f"{self.error:.0%}" if self.error < 10 else "a large and unknown amount"
        return (
            f"The {self.name} ratio ({_RATIOS[self.name]}) is {self.ratio:.2g}, and the result may be off by "
            f"{amount}: {remedy}."
        )


class _Measured(NamedTuple):
    """Relative errors against the unreduced model: of the finite-rate theory, and of the prediction being judged."""

    finite_rate: float
    prediction: float


def diagnose(setup: Setup, run: Run, chain: Chain | None) -> list[Diagnostic]:
    """Return a diagnostic for each assumption behind the statistics in `run`.

    They are those of slow switching if its `chain` is given, and otherwise those of the finite-rate theory.
    """
    ratios = _averaging_ratios(setup, switch_rate(setup, run))
    finite_rate = run if chain is None else _finite_rate_on_one_lattice(setup)
    # The unreduced model can be solved for one or two motors under a constant load.
    exact_method = "unreduced" if len(setup.team.motors) <= 2 and not setup.team.trap_stiffness else None

    # A detached motor that has not settled when it lands is off by the share of its way that is left.
    errors = {"cargo": first_order_error(setup, finite_rate), "detached": ratios.get("detached", 0.0)}
    first_order = sum(errors.values())
    averaging = _MARGIN * first_order + first_order**2  # the square allows for the next order
    measured = None
    if exact_method and not averaging <= ACCURATE:
        measured = _measure(setup, finite_rate, run)
        # A pair that cannot be measured is an extreme one, whose estimate is only of the right order.
        averaging = measured.finite_rate if measured else 2 * averaging
    errors = _blame_largest(errors, averaging)
    if chain is None:
        return [Diagnostic(name, ratio, errors[name], exact_method) for name, ratio in ratios.items()]

    errors["switching"] = _gap(setup, run, finite_rate) + _GRID_ERROR
    total = measured.prediction if measured else (1 + errors["switching"]) * (1 + averaging) - 1
    errors = _blame_largest(errors, total)
    remedy = "finite_rate" if averaging <= ACCURATE else exact_method
    return [
        Diagnostic("switching", _switching_ratio(chain), errors["switching"], remedy),
        *(Diagnostic(name, ratio, errors[name], exact_method) for name, ratio in ratios.items()),
    ]


def _blame_largest(errors: dict[str, float], total: float) -> dict[str, float]:
    """Return these `errors` with the largest replaced by the `total`, and none of the others above that."""
    largest = max(errors, key=lambda name: errors[name])
    return {name: total if name == largest else min(error, total) for name, error in errors.items()}


def _finite_rate_on_one_lattice(setup: Setup) -> Run:
    """Return the finite-rate statistics on one fine lattice. That is quicker than a limit, and enough for a verdict."""
    region = Region(setup)
    chain = region.chain(spacing=region.thermal_length / 8, coarsest=region.thermal_length / 2)
    run = _values(run_statistics(chain))
    return run | {"jump_velocity": float(chain.occupation @ chain.jump_flux) / run["run_time"]}


def _measure(setup: Setup, finite_rate: Run, prediction: Run) -> _Measured | None:
    """Return the errors of two sets of statistics against the unreduced model, or None if that does not converge.

    The meshes are made just fine enough to tell the verdicts.
    """
    previous: Run = {}
    measured = None
    for found in refinements(setup, run_statistics, _CHECK_MEMORY):
        exact = _values(found)
        if exact and previous:
            doubt = _gap(setup, previous, exact)
            gaps = [_gap(setup, finite_rate, exact), _gap(setup, prediction, exact)]
            # Two coarse meshes can agree by chance, so some of the margin does not depend on their agreeing.
            measured = _Measured(*(1.05 * gap + doubt * (1 + gap) + 1e-3 for gap in gaps)) if doubt < 0.05 else None
            clearance = min(abs(gap - limit) for gap in gaps for limit in (ACCURATE, ROUGH))
            if measured and doubt <= max(min(clearance, *gaps) / 4, 0.003):
                break
        previous = exact
    return measured


def _gap(setup: Setup, run: Run, better: Run) -> float:
    """Return the worst relative difference of `run` from `better` in velocity, run time and diffusivity."""
    scales = {
        "velocity": velocity_scale(setup, better),
        "run_time": abs(better["run_time"]),
        "diffusivity": abs(better["diffusivity"]) + 1e-6,
    }
    return max(abs(run[name] - better[name]) / scale for name, scale in scales.items())


def _values(results: Results) -> dict[str, float]:
    return {name: float(result.value) for name, result in results.items()}


def _averaging_ratios(setup: Setup, event_rate: float) -> dict[str, float]:
    """Return the "cargo" ratio of time scales, and for a team the "detached" one, both of which should be small.

    `event_rate` (1/s) is the mean number of attachments and detachments per second of a run.
    """
    team, alone = setup.team, setup.clamped.alone
    kt, load = team.thermal_energy, team.trap_force
    # A relaxation time is friction times compliance (nm/pN): that of fluctuations, or of a tether's whole extension.
    compliances = [lone.cargo_variance / kt for lone in alone]
    if abs(load) > 1e-6:
        compliances += [abs(lone.extension / load) for lone in alone]
    fastest_rate = max(event_rate, *(lone.detachment_rate for lone in alone))
    # Drag slows a motor by about friction * speed / stall force, and its noise at rest heats the cargo.
    drag = max(abs(m.speed) / m.stall_force + spreading(m, unsigned_drift(m, 0.0)) / kt for m in team.motors)
    ratios = {"cargo": team.cargo_friction * (max(compliances) * fastest_rate + drag)}
    if len(team.motors) > 1:
        ratios["detached"] = 0.0
        for response in set(setup.responses):
            motor = response.motor
            relaxation_time = motor.friction * lone_motor(response, 0.0, team.cargo_friction).cargo_variance / kt
            ratios["detached"] = max(ratios["detached"], relaxation_time * motor.attachment_rate)
    return ratios


def _switching_ratio(chain: Chain) -> float:
    """Return the time that the separation R of two motors takes to settle, over the time for which both stay attached.

    R has to diffuse from where an attachment leaves it, across its stationary density.
    """
    both = chain.both
    diffusivity = sum(motor.diffusivity for motor in both.averaged.team.motors)
    return chain.detachment_rate * float(both.mean(both.grid.separation**2)) / max(diffusivity, 1e-9)
