"""What the finite-rate theory says of one team under many loads."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline

from ..model.equilibrium import lone_motor
from ..model.laws import Array
from ..model.response import Response, responses
from ..model.setup import Setup, Start
from ..model.team import Team
from ..theory.finite_rate import solution
from ..theory.finite_rate.distribution import run_law
from ..theory.prediction import require_solvable

FEW_LOADS = 8  # a pair's theory is solved at each of this many loads, and interpolated if there are more
TOLERANCE = 2e-3  # of that interpolation
LAW = ("log_survival", "log_hazard", "mean", "variance")


@dataclass(frozen=True)
class Forward:
    """The theory for one way of starting runs and of observing them. If `rough`, a pair has only its coarsest grid."""

    observe: str
    start: Start
    rough: bool = False

    def means(self, team: Team, loads: Array) -> dict[str, Array]:
        """The run time, run length and velocity at each load."""
        if len(team.motors) == 1:
            rate, velocity, _, last, _, _ = self._alone(team, loads)
            time, length = 1 / rate, velocity / rate + last
        else:
            distinct, back = np.unique(loads, return_inverse=True)
            time, length = np.transpose([self._pair(replace(team, trap_force=load)) for load in distinct])[:, back]
        return {"run_time": time, "run_length": length, "velocity": length / time}

    def law(self, team: Team, loads: Array, times: Array, cut_off: np.ndarray, nodes: Array) -> Array:
        """The rows of `LAW` for runs with these loads and times; see `run_law`. A pair is solved at `nodes`."""
        if len(team.motors) == 1:
            rate, velocity, diffusivity, last, last_variance, cargo_variance = self._alone(team, loads)
            mean = velocity * times + np.where(cut_off, 0, last)
            variance = 2 * diffusivity * times + np.where(cut_off, cargo_variance, last_variance)
            return np.array([-rate * times, np.log(rate), mean, variance])
        total = np.zeros((len(LAW), len(times)))
        nearest, weights = _stencils(nodes, loads)
        for k, node in enumerate(nodes):
            weight = np.where(nearest == k, weights, 0).sum(axis=1)
            near = weight != 0
            if near.any():
                loaded = replace(team, trap_force=node)
                at = run_law(loaded, times[near], cut_off[near], self.observe, self.start, self.rough)
                at["log_hazard"] = np.log(np.maximum(at["hazard"], 1e-12))  # two motors never let go at once
                total[:, near] += weight[near] * np.array([at[name] for name in LAW])
        return total

    def nodes(self, team: Team, loads: Array, nodes: Array | None = None) -> Array:
        """Loads between which a pair's theory can be interpolated, keeping any `nodes` that there are already."""
        distinct = np.unique(loads)
        if len(team.motors) == 1 or len(distinct) <= FEW_LOADS:
            return distinct
        nodes = np.linspace(distinct[0], distinct[-1], 4) if nodes is None else nodes
        known: dict[float, list[float]] = {}

        def rate_and_velocity(loads: Array) -> Array:
            for load in set(loads) - set(known):
                time, length = self._pair(replace(team, trap_force=load))
                known[load] = [1 / time, length / time]
            return np.array([known[load] for load in loads])

        speed = max(abs(motor.speed) for motor in team.motors) + 1
        while len(nodes) < len(distinct):
            middles = (nodes[1:] + nodes[:-1]) / 2
            nearest, weights = _stencils(nodes, middles)
            exact = rate_and_velocity(middles)
            error = abs((weights[:, :, None] * rate_and_velocity(nodes)[nearest]).sum(axis=1) - exact)
            missed = (error[:, 0] > TOLERANCE * exact[:, 0]) | (error[:, 1] > TOLERANCE * speed)
            if not missed.any():
                return nodes
            nodes = np.union1d(nodes, middles[missed])
        return distinct

    def _pair(self, team: Team) -> tuple[float, float]:
        setup = Setup(team, self.start, self.observe)
        require_solvable(setup)
        found = solution.extrapolate(setup, solution.means, self.rough)
        return float(found["run_time"]), float(found["run_length"])

    def _alone(self, team: Team, loads: Array) -> Array:
        """One motor's detachment rate, velocity and diffusivity at each load, then what the end point adds.

        That is the mean and variance of the last piece of a run that ends, and the variance for one that goes on.
        """
        (response,) = responses(replace(team, trap_force=loads.max()))
        response.require_reach(min(loads.min(), 0), max(loads.max(), 0))
        distinct, back = np.unique(loads, return_inverse=True)
        found = _averages(response, distinct, team.cargo_friction)[back].T
        if found[0].min() < -100:
            raise ValueError(f"under a load of {loads[found[0].argmin()]:g} pN the motor never lets go")
        found[0] = np.exp(found[0])
        found[3:] *= self.observe == "cargo"
        return found


def _averages(response: Response, loads: Array, friction: float) -> Array:
    """The thermal force blurs every law, so many loads are served by a spline through a few, once that has settled."""
    for count in (33, 129, 513, 2049):
        if len(loads) <= count:
            break
        nodes = np.linspace(loads[0], loads[-1], count)
        exact = _quadratures(response, nodes, friction)
        sizes = np.append(1, 1 + abs(exact[:, 1:]).max(axis=0))
        # Half of the nodes must predict the other half. All of them together are 16 times better.
        if (abs(CubicSpline(nodes[::2], exact[::2])(nodes) - exact) <= 1e-4 * sizes).all():
            return CubicSpline(nodes, exact)(loads)
    return np.vstack([_quadratures(response, some, friction) for some in np.array_split(loads, 1 + len(loads) // 500)])


def _quadratures(response: Response, loads: Array, friction: float) -> Array:
    """A row for each load, with the columns of `Forward._alone`, but the logarithm of the rate."""
    lone = lone_motor(response, loads, friction)
    log_rate, last = np.log(np.maximum(lone.detachment_rate, 1e-300)), (lone.release_mean, lone.release_variance)
    return np.column_stack([log_rate, lone.velocity, lone.diffusivity, *last, lone.cargo_variance])


def _stencils(nodes: Array, loads: Array) -> tuple[np.ndarray, Array]:
    """For each load, the four nodes around it and their Lagrange weights. A load on a node uses that one alone."""
    width = min(4, len(nodes))
    nearest = np.clip(np.searchsorted(nodes, loads) - 2, 0, len(nodes) - width)[:, None] + np.arange(width)
    around, weights = nodes[nearest], np.ones(nearest.shape)
    for j in range(width):
        for k in set(range(width)) - {j}:
            weights[:, j] *= (loads - around[:, k]) / (around[:, j] - around[:, k])
    return nearest, weights
