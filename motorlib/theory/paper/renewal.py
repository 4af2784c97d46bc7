"""Stage 4 (Section 5): from the chain to the moments of a cycle and of a whole run."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...model.checks import choice
from ...model.equilibrium import LoneMotor
from ...model.laws import Array
from ...model.setup import END_POINTS, Attached, Setup
from ..arguments import require_stage
from .switching import Branch, Chain


@dataclass(frozen=True, eq=False)
class Moments:
    """Mean and covariance of a (duration in s, displacement in nm). Adding two means adding independent pieces."""

    mean: Array
    covariance: Array

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(self.mean + other.mean, self.covariance + other.covariance)

    @property
    def velocity(self) -> float:
        return float(self.mean[1] / self.mean[0])

    @property
    def diffusivity(self) -> float:
        """Proposition 2: Var(L - V T) / (2 E[T])."""
        centring = np.array([-self.velocity, 1.0])
        return float(centring @ self.covariance @ centring / (2 * self.mean[0]))


@dataclass(frozen=True, eq=False)
class Cycles:
    """A cycle runs from one moment with both motors attached to the next, or to the end of the run."""

    terminal_probability: float
    any: Moments
    complete: Moments | None  # conditioned on the event A; None if no motor ever reattaches
    terminal: Moments


def cycle_moments(chain: Chain, observe: str = "tracking") -> Cycles:
    """Proposition 3, with each branch's attachment jump weighted by its own probability of reattachment.

    Gives the moments of a cycle's duration (s) and displacement (nm), from the chain that `coarse_grain` returns.
    observe: whether the last cycle ends at the "tracking" variable M or at the "cargo".
    """
    require_stage(chain, Chain, "cycle_moments(coarse_grain(homogenize(average(team))))")
    choice("observe", observe, END_POINTS)
    both = sojourn(chain.detachment_rate, chain.both.velocity, chain.both.diffusivity)
    complete, terminal = [], []
    for branch in chain.branches:
        first = branch.detachment_rate / chain.detachment_rate
        so_far = both + jump(branch.detachment_jump.mean, branch.detachment_jump.variance)
        (p_back, back), (p_end, end) = _one_attached(branch, observe)
        complete.append((first * p_back, so_far + back))
        terminal.append((first * p_end, so_far + end))
    return Cycles(
        terminal_probability=sum(p for p, _ in terminal),
        any=mixture(complete + terminal),
        complete=mixture(complete) if any(p for p, _ in complete) else None,
        terminal=mixture(terminal),
    )


def slow_switching(chain: Chain, setup: Setup) -> dict[str, float]:
    """Every statistic of a run, in nm and s."""
    cycles = cycle_moments(chain, setup.observe)
    run, count = _run_moments(chain, cycles, setup)
    values = {
        "velocity": run.velocity,
        "diffusivity": run.diffusivity,
        "cycles": count,
        "run_time": run.mean[0],
        "run_length": run.mean[1],
        "run_time_variance": run.covariance[0, 0],
        "run_length_variance": run.covariance[1, 1],
        "run_covariance": run.covariance[0, 1],
        "jump_velocity": _jumps_per_run(chain, setup.starts, count) / run.mean[0],
    }
    if cycles.complete is not None:
        values |= {"long_run_velocity": cycles.complete.velocity, "long_run_diffusivity": cycles.complete.diffusivity}
    return {name: float(value) for name, value in values.items()}


def _jumps_per_run(chain: Chain, starts: dict[Attached, float], cycles: float) -> float:
    """Return the mean sum of the jumps (nm), from the mean number of visits to each state."""
    pair_visits = cycles - 1 + starts.get((True, True), 0.0)
    total = 0.0
    for i, branch in enumerate(chain.branches):
        detachments = pair_visits * branch.detachment_rate / chain.detachment_rate
        stays = detachments + starts.get((i != 0, i != 1), 0.0)
        returns = stays * branch.attachment_rate / (branch.attachment_rate + branch.partner.detachment_rate)
        total += detachments * branch.detachment_jump.mean + returns * branch.attachment_jump.mean
    return total


def _run_moments(chain: Chain, cycles: Cycles, setup: Setup) -> tuple[Moments, float]:
    """Return the moments of a run and its mean number of cycles.

    A run is a geometric number of complete cycles and one terminal cycle. Split this way, the count is
    independent of the increments, which part 2 of Proposition 1 assumes and which fails for `cycles.any`.
    """
    p, run = cycles.terminal_probability, cycles.terminal
    if (each := cycles.complete) is not None:
        count = (1 - p) / p
        run += Moments(count * each.mean, count * each.covariance + count / p * np.outer(each.mean, each.mean))
    outcomes, mean_cycles = [], 0.0
    for attached, chance in setup.starts.items():
        if all(attached):
            outcomes.append((chance, run))
            mean_cycles += chance / p
        else:
            (p_back, back), (p_end, end) = _one_attached(chain.branches[attached.index(False)], setup.observe)
            outcomes += [(chance * p_back, back + run), (chance * p_end, end)]
            mean_cycles += chance * (1 + p_back / p)
    return mixture(outcomes), mean_cycles


def sojourn(rate: float, velocity: float, diffusivity: float) -> Moments:
    """Return the moments of drifting and diffusing for an exponential time that ends at this `rate` (1/s)."""
    mean = np.array([1.0, velocity]) / rate
    return Moments(mean, np.outer(mean, mean) + np.diag([0.0, 2 * diffusivity / rate]))


def jump(mean: float, variance: float) -> Moments:
    return Moments(np.array([0.0, mean]), np.diag([0.0, variance]))


def release(motor: LoneMotor, observe: str) -> Moments:
    """Return the moments of the step from M to the point that is observed, when this last `motor` detaches."""
    return jump(motor.release_mean, motor.release_variance) if observe == "cargo" else jump(0.0, 0.0)


def mixture(outcomes: Iterable[tuple[float, Moments]]) -> Moments:
    """Return the moments of one of these (weight, moments) picked at random. The weights need not add up to one."""
    weights, parts = zip(*outcomes, strict=True)
    mean = np.average([part.mean for part in parts], axis=0, weights=weights)
    spreads = [part.covariance + np.outer(part.mean - mean, part.mean - mean) for part in parts]
    return Moments(mean, np.average(spreads, axis=0, weights=weights))


def _one_attached(branch: Branch, observe: str) -> list[tuple[float, Moments]]:
    """Return the probability and moments of a stay on one motor, for a reattachment and for the run's end."""
    holder, landing = branch.partner, branch.attachment_jump
    rate = branch.attachment_rate + holder.detachment_rate
    stay = sojourn(rate, holder.velocity, holder.diffusivity)
    return [
        (branch.attachment_rate / rate, stay + jump(landing.mean, landing.variance)),
        (holder.detachment_rate / rate, stay + release(holder, observe)),
    ]
