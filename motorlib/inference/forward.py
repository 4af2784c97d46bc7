"""What the finite-rate theory says of one team under the many loads of a table."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.interpolate import make_interp_spline

from ..model.equilibrium import lone_motor
from ..model.laws import Array
from ..model.setup import Setup
from ..model.team import Team
from ..theory.finite_rate import solution
from ..theory.finite_rate.distribution import run_law
from ..theory.prediction import require_solvable


class Forward:
    """The theory is solved at `nodes`: at each load if there are `few`, and otherwise at enough for a spline.

    While it is `rough`, a pair has only its coarsest grid.
    """

    def __init__(self, setup: Setup, loads: Array, few: int = 8):
        self.setup, self.loads, self.lone = setup, loads, len(setup.team.motors) == 1
        self.rough, self.nodes = not self.lone, np.unique(loads)
        if len(self.nodes) > (33 if self.lone else few):
            self.nodes = np.linspace(loads.min(), loads.max(), 33 if self.lone else 4)

    def refine(self, team: Team) -> bool:
        """Make the theory accurate for this team, and say whether that changed it."""
        count, distinct = len(self.nodes), np.unique(self.loads)
        while len(self.nodes) < len(distinct):
            middles = (self.nodes[1:] + self.nodes[:-1]) / 2
            exact = self._summary(team, middles)
            sizes = np.append(1, 1 + abs(exact[:, 1:]).max(axis=0))
            error = abs(self._spline(self._summary(team, self.nodes))(middles) - exact) / sizes
            missed = error.max(axis=1) > (1e-5 if self.lone else 2e-3)
            if not missed.any():
                break
            self.nodes = np.union1d(self.nodes, middles[missed])
        else:
            self.nodes = distinct
        was_rough, self.rough = self.rough, False
        return was_rough or len(self.nodes) != count

    def means(self, team: Team) -> dict[str, Array]:
        """The run time, run length and velocity of each row."""
        log_rate, velocity, *rest = self._spline(self._summary(team, self.nodes))(self.loads).T
        time = np.exp(-log_rate)
        length = velocity * time + (rest[1] if self.lone else 0)
        return {"run_time": time, "run_length": length, "velocity": length / time}

    def law(self, team: Team, rows: np.ndarray, times: Array, cut_off: np.ndarray) -> Array:
        """The log survival, the log hazard, and the length's mean and variance for runs of these rows and times."""
        if self.lone:
            found = self._spline(self._summary(team, self.nodes))(self.loads)[rows].T
            log_rate, velocity, diffusivity, last, last_variance, cargo_variance = found
            mean = velocity * times + np.where(cut_off, 0, last)
            variance = 2 * diffusivity * times + np.where(cut_off, cargo_variance, last_variance)
            return np.array([-np.exp(log_rate) * times, log_rate, mean, variance])
        total, setup = np.zeros((4, len(times))), self.setup
        for node, weight in zip(self.nodes, self._spline(np.eye(len(self.nodes)))(self.loads[rows]).T, strict=True):
            near, loaded = abs(weight) > 1e-9, replace(team, trap_force=node)
            at = run_law(loaded, times[near], cut_off[near], setup.observe, setup.start, self.rough)
            log_hazard = np.log(np.maximum(at["hazard"], 1e-12))  # two motors never let go at once
            total[:, near] += weight[near] * np.array([at["log_survival"], log_hazard, at["mean"], at["variance"]])
        return total

    def _spline(self, values: Array) -> Callable[[Array], Array]:
        return make_interp_spline(self.nodes, values, k=0 if np.isin(self.loads, self.nodes).all() else 3)

    def _summary(self, team: Team, loads: Array) -> Array:
        """For each load, the logarithm of the rate at which runs end, and the velocity.

        One motor has its diffusivity too, then what the end point adds: the mean and variance of the last piece of a
        run that ends, and the variance for one that goes on.
        """
        setups = (replace(self.setup, team=replace(team, trap_force=load)) for load in loads[::-1])
        if not self.lone:
            return np.array([self._pair(setup) for setup in setups])[::-1]
        (response,) = next(setups).responses
        response.require_reach(min(loads[0], 0), max(loads[-1], 0))
        lone = lone_motor(response, loads, team.cargo_friction)
        if lone.detachment_rate.min() < 1e-43:
            raise ValueError(f"under a load of {loads[lone.detachment_rate.argmin()]:g} pN the motor never lets go")
        end = np.array([lone.release_mean, lone.release_variance, lone.cargo_variance])
        end *= self.setup.observe == "cargo"
        return np.column_stack([np.log(lone.detachment_rate), lone.velocity, lone.diffusivity, *end])

    def _pair(self, setup: Setup) -> list[Array]:
        require_solvable(setup)
        found = solution.extrapolate(setup, solution.means, self.rough)
        return [-np.log(found["run_time"]), found["run_length"] / found["run_time"]]
