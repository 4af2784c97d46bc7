"""What the finite-rate theory says of one team under the many loads, or in the many traps, of a table."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.interpolate import make_interp_spline

from ..model.equilibrium import lone_motor
from ..model.laws import Array
from ..model.setup import Setup
from ..model.team import Team
from ..theory.finite_rate import recorded, solution
from ..theory.prediction import require_solvable
from .columns import column

MAX_SOLVED = 200  # loads or traps at each of which the theory is solved


class Forward:
    """Each row has a `place`: its load, or the logarithm of its trap's stiffness if that is what differs.

    The theory is solved at `nodes`: at each place if there are `few`, and otherwise at enough for a spline. While it is
    `rough`, it has only its coarsest lattice. One motor under a constant load is `lone`, and needs no lattice.
    """

    def __init__(self, setup: Setup, table: dict[str, Array], few: int = 8):
        loads, stiffnesses = table["trap_force"], column(table, "trap_stiffness")
        self.setup, self.lone = setup, len(setup.team.motors) == 1 and not stiffnesses.any()
        self.rough = not self.lone
        self._traps, numbers = np.unique(np.column_stack([loads, stiffnesses]), axis=0, return_inverse=True)
        self._varied = tuple(np.ptp(self._traps, axis=0) > 0)
        if all(self._varied):  # no line runs through these, so a place is just a number
            self.place, few = numbers.ravel().astype(float), MAX_SOLVED
            if len(self._traps) > MAX_SOLVED:
                raise ValueError(
                    f"trap_force and trap_stiffness may take at most {MAX_SOLVED} combinations where both differ by "
                    f"row, not {len(self._traps):,}: round them"
                )
        else:
            self.place = np.log(stiffnesses) if self._varied[1] else loads
        self.nodes = np.unique(self.place)
        if len(self.nodes) > (33 if self.lone else few):
            self.nodes = np.linspace(self.nodes[0], self.nodes[-1], 33 if self.lone else 4)

    def refine(self, team: Team) -> bool:
        """Make the theory accurate for this team, and say whether that changed it."""
        count, distinct = len(self.nodes), np.unique(self.place)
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
        """The run time, run length, velocity and end force of each row. Without a trap the last means nothing."""
        log_rate, velocity, *rest = self._spline(self._summary(team, self.nodes))(self.place).T
        time = np.exp(-log_rate)
        length = velocity * time + (rest[1] if self.lone else 0)
        return {"run_time": time, "run_length": length, "velocity": length / time, "end_force": rest[0]}

    def run_law(self, team: Team, rows: np.ndarray, times: Array, cut_off: np.ndarray, frames: Array) -> Array:
        """`recorded.run_law` for runs of these `rows`. In frames only the survival says when they end."""
        if not self.lone:
            return self._across(recorded.run_law, team, rows, frames, times, cut_off)
        found = self._spline(self._summary(team, self.nodes))(self.place)[rows].T
        log_rate, velocity, diffusivity, last, last_variance, cargo_variance = found
        mean = velocity * times + np.where(cut_off | (frames > 0), 0, last)
        ends = np.select([frames > 0, cut_off], [2 * cargo_variance, cargo_variance], last_variance)
        return np.array([-np.exp(log_rate) * times, log_rate, mean, 2 * diffusivity * times + ends])

    def trap_law(self, team: Team, rows: np.ndarray, times: Array, min_force: Array, frames: Array) -> Array:
        if len(np.unique(min_force)) > 50:  # each costs a readout of the chain
            min_force = np.round(min_force / 0.05) * 0.05
        return self._across(recorded.trap_law, team, rows, frames, times, min_force)

    def force_law(self, team: Team, rows: np.ndarray, sizes: Array) -> Array:
        return self._across(recorded.force_law, team, rows, 0 * sizes, sizes)

    def _across(self, law: Callable[..., Array], team: Team, rows: np.ndarray, frames: Array, *asked: Array) -> Array:
        """One of the `recorded` laws for each of `rows`, from the nodes."""
        total, frames = np.zeros((5 if law is recorded.force_law else 4, len(rows))), np.round(frames, 5)
        for node, weight in zip(self.nodes, self._spline(np.eye(len(self.nodes)))(self.place).T, strict=True):
            setup, near = self._setup(team, node), weight[rows] != 0
            for frame in np.unique(frames[near]):
                some, camera = near & (frames == frame), {"frame": frame} if frame else {}
                found = law(setup, *(each[some] for each in asked), rough=self.rough, **camera)
                total[:, some] += weight[rows[some]] * found
        return total

    def _spline(self, values: Array) -> Callable[[Array], Array]:
        return make_interp_spline(self.nodes, values, k=0 if np.isin(self.place, self.nodes).all() else 3)

    def _setup(self, team: Team, place: float) -> Setup:
        load, stiffness = self._traps[int(place) if all(self._varied) else 0]
        if not all(self._varied):
            load, stiffness = (load, np.exp(place)) if self._varied[1] else (place, stiffness)
        setup = replace(self.setup, team=replace(team, trap_force=load, trap_stiffness=stiffness))
        if not self.lone:
            require_solvable(setup)
        return setup

    def _summary(self, team: Team, places: Array) -> Array:
        """For each place, the logarithm of the rate at which runs end, the velocity and the end force.

        A lone motor has its diffusivity as the third, then what the end point adds: the mean and variance of the last
        piece of a run that ends, and the variance for one that goes on.
        """
        if not self.lone:
            means = [solution.extrapolate(self._setup(team, place), solution.means, self.rough) for place in places]
            names = ("run_time", "run_length", "end_force")
            time, length, force = np.array([[each.get(name, 0) for each in means] for name in names])
            return np.column_stack([-np.log(time), length / time, force])
        (response,) = self._setup(team, places[-1]).responses
        response.require_reach(min(places[0], 0), max(places[-1], 0))
        lone = lone_motor(response, places, team.cargo_friction)
        if lone.detachment_rate.min() < 1e-43:
            raise ValueError(f"under a load of {places[lone.detachment_rate.argmin()]:g} pN the motor never lets go")
        end = np.array([lone.release_mean, lone.release_variance, lone.cargo_variance])
        end *= self.setup.observe == "cargo"
        return np.column_stack([np.log(lone.detachment_rate), lone.velocity, lone.diffusivity, *end])
