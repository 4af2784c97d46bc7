"""The forward model: what the finite-rate theory says of one team, at the load or in the trap of each row of a table.

Each row has a place p: its load, or the logarithm of its trap's stiffness if that is what differs between rows. The
theory is solved at nodes p_i. If the places are few, they are the nodes. Otherwise any result y is the cubic spline

    y(p) = Σ B_i(p) y(p_i),

and nodes are added until the spline agrees with the theory halfway between them.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import exprel

from ..model.equilibrium import lone_motor
from ..model.laws import Array
from ..model.setup import Setup
from ..model.team import Team
from ..theory.finite_rate import recorded, solution
from ..theory.prediction import require_solvable
from .columns import column

MAX_SOLVED = 200  # loads or traps at each of which the theory is solved
_LONE_NODES = 33  # at first, for one motor under a constant load, whose theory is cheap
_LAW_TOLERANCE = 0.005  # the mean error of a run's log-likelihood, halfway between two nodes
_FINEST = 1 / 64  # of the range of places; a law is not asked to agree between nodes that are nearer than this


class Query(NamedTuple):
    """Where a law is asked for: for these `rows` of the table, `at` these values, of runs that end or are going on."""

    rows: np.ndarray
    at: Array
    going_on: np.ndarray


class Law(NamedTuple):
    """The log survival and log hazard of a run's variable, and the mean and variance of a second measurement given it.

    log_selected: if the survival and hazard count only runs whose second measurement is large enough, the log
        probability of that. The mean and variance are of all runs.
    """

    log_survival: Array
    log_hazard: Array
    mean: Array
    variance: Array
    log_selected: Array | float = 0.0

    @property
    def arrays(self) -> tuple[Array, Array, Array, Array]:
        """The log survival, log hazard, mean and variance."""
        return self.log_survival, self.log_hazard, self.mean, self.variance


class _Summary(NamedTuple):
    """Of a run at each place: the logarithm of 1 over its mean time, and its velocity and mean end force.

    Only one motor under a constant load has the other fields. Its cargo adds a last piece to a length that ends there:
    `release_mean` and `release_variance` where the motor detaches, and `cargo_variance` while it is attached.
    """

    log_rate: Array
    velocity: Array
    end_force: Array
    diffusivity: Array
    release_mean: Array
    release_variance: Array
    cargo_variance: Array


class Forward:
    """The forward model of one set-up, for the rows of one table. `few` is the most places that are all made nodes.

    lone: whether the set-up is one motor under a constant load, which needs no lattice.
    rough: whether the theory uses only its coarsest lattice, as it does until the first call of `refine`.
    """

    def __init__(self, setup: Setup, table: dict[str, Array], few: int = 8):
        loads = table["trap_force"]
        stiffnesses = column(table, "trap_stiffness")
        self.setup = setup
        self.lone = len(setup.team.motors) == 1 and not stiffnesses.any()
        self.rough = not self.lone
        self._traps, trap_of_row = np.unique(np.column_stack([loads, stiffnesses]), axis=0, return_inverse=True)
        self._varied = tuple(np.ptp(self._traps, axis=0) > 0)

        load_varies, stiffness_varies = self._varied
        if load_varies and stiffness_varies:  # no line runs through these traps, so a place is just a trap's index
            if len(self._traps) > MAX_SOLVED:
                raise ValueError(
                    f"trap_force and trap_stiffness may take at most {MAX_SOLVED} combinations where both differ by "
                    f"row, not {len(self._traps):,}: round them"
                )
            self.place = trap_of_row.ravel().astype(float)
            few = MAX_SOLVED
        else:
            self.place = np.log(stiffnesses) if stiffness_varies else loads

        self.nodes = np.unique(self.place)
        if len(self.nodes) > (_LONE_NODES if self.lone else few):
            # The law of an end force changes shape within a factor of two in the stiffness.
            doublings = int(np.ptp(self.place) / np.log(2)) if stiffness_varies else 0
            count = _LONE_NODES if self.lone else max(4, doublings + 2)
            self.nodes = np.linspace(self.nodes[0], self.nodes[-1], count)

    def refine(self, team: Team, law: Callable[["Forward", Team], Law] | None = None) -> bool:
        """Make the forward model accurate for this team, and return whether that changed it.

        law: for single runs, gives the law that is fitted, at every row, from a forward model and the team.
        """
        count = len(self.nodes)
        distinct = np.unique(self.place)
        while len(self.nodes) < len(distinct):
            middles = (self.nodes[1:] + self.nodes[:-1]) / 2
            missed = self._misses_means(team, middles)
            if law and not self.lone and not missed.any():  # a lone motor's law follows from its means
                missed = self._misses_law(team, law, middles)
            if not missed.any():
                break
            self.nodes = np.union1d(self.nodes, middles[missed])
        else:
            self.nodes = distinct
        changed = self.rough or len(self.nodes) != count
        self.rough = False
        return changed

    def _misses_means(self, team: Team, middles: Array) -> np.ndarray:
        """Return, for each place in `middles`, whether the spline of a run's means differs from the theory there."""
        exact = self._summary(team, middles)
        # The error of a logarithm is already a relative one.
        sizes = [1 if values is exact.log_rate else 1 + abs(values).max() for values in exact]
        interpolated = self._spline(np.transpose(self._summary(team, self.nodes)), middles)
        errors = abs(interpolated - np.transpose(exact)) / sizes
        return errors.max(axis=1) > (1e-5 if self.lone else 2e-3)

    def _misses_law(self, team: Team, law: Callable[["Forward", Team], Law], middles: Array) -> np.ndarray:
        """Return, for each interval between nodes, whether the spline of the law differs from the theory in it.

        The rows in an interval are moved to its middle, and the two laws are compared at those rows' recorded values.
        """
        interval = np.clip(np.searchsorted(self.nodes, self.place) - 1, 0, len(middles) - 1)
        by_spline = copy(self)
        by_spline.place = middles[interval]
        by_theory = copy(by_spline)
        by_theory.nodes = np.unique(by_spline.place)
        found = law(by_spline, team)
        exact = law(by_theory, team)

        errors = abs(found.log_survival + found.log_hazard - exact.log_survival - exact.log_hazard)
        errors = np.maximum(errors, abs(found.log_survival - exact.log_survival))
        rows_in_interval = np.bincount(interval, minlength=len(middles))
        inaccurate = np.bincount(interval, errors, len(middles)) > _LAW_TOLERANCE * rows_in_interval
        return inaccurate & (np.diff(self.nodes) > _FINEST * np.ptp(self.nodes))

    def means(self, team: Team) -> dict[str, Array]:
        """Return each row's mean run time, run length and end force. The force needs a trap."""
        summary = self._summary_of_rows(team)
        time = np.exp(-summary.log_rate)
        length = summary.velocity * time + summary.release_mean
        return {"run_time": time, "run_length": length, "end_force": summary.end_force}

    def run_law(self, team: Team, query: Query, frames: Array) -> Law:
        """Return the law of the run time under a constant load, with the moments of the length given the time.

        frames: the camera's interval for each entry of the query, or 0.
        """
        if not self.lone:
            return Law(*self.interpolated(recorded.run_law, team, query.rows, frames, query.at, query.going_on))
        lone = _Summary(*(values[query.rows] for values in self._summary_of_rows(team)))
        rate = np.exp(lone.log_rate)
        filmed = frames > 0
        # A run begins at any time within a frame, so this share of runs last until the next frame.
        log_filmed = np.log(exprel(-rate * frames))
        end_mean = np.where(query.going_on | filmed, 0, lone.release_mean)
        end_variance = np.where(query.going_on, lone.cargo_variance, lone.release_variance)
        end_variance = np.where(filmed, 2 * lone.cargo_variance, end_variance)  # at the first frame and at the last
        return Law(
            log_survival=log_filmed - rate * query.at,
            log_hazard=log_filmed + lone.log_rate,
            mean=lone.velocity * query.at + end_mean,
            variance=2 * lone.diffusivity * query.at + end_variance,
        )

    def interpolated(
        self, law: Callable[..., Array], team: Team, rows: np.ndarray, frames: Array, *arguments: Array
    ) -> Array:
        """Return Σ B_i(p) y(p_i) at each of `rows`, where y is a function of `recorded` with these `arguments`.

        frames: the camera's interval for each of `rows`, or 0.
        """
        total = np.zeros((5 if law is recorded.force_law else 4, len(rows)))
        frames = np.round(frames, 5)
        basis = self._spline(np.eye(len(self.nodes)), self.place)
        for node, B in zip(self.nodes, basis.T, strict=True):
            setup = self._setup(team, node)
            needed = B[rows] != 0
            for frame in np.unique(frames[needed]):
                some = needed & (frames == frame)
                camera = {"frame": frame} if frame else {}
                y = law(setup, *(values[some] for values in arguments), rough=self.rough, **camera)
                total[:, some] += B[rows[some]] * y
        return total

    def _spline(self, at_nodes: Array, places: Array) -> Array:
        """Return values at `places`, from a row of values at each node. If every row is at a node, it is a look-up."""
        degree = 0 if np.isin(self.place, self.nodes).all() else 3
        return make_interp_spline(self.nodes, at_nodes, k=degree)(places)

    def _setup(self, team: Team, place: float) -> Setup:
        """Return the set-up with this team, under the load and in the trap that a place stands for.

        A place is the load, or the logarithm of the stiffness, or an index into `_traps` if both vary.
        """
        load_varies, stiffness_varies = self._varied
        load, stiffness = self._traps[0]  # whichever does not vary is the same in every row
        if load_varies and stiffness_varies:
            load, stiffness = self._traps[int(place)]
        elif stiffness_varies:
            stiffness = np.exp(place)
        else:
            load = place
        setup = replace(self.setup, team=replace(team, trap_force=load, trap_stiffness=stiffness))
        if not self.lone:
            require_solvable(setup)
        return setup

    def _summary_of_rows(self, team: Team) -> _Summary:
        """Return the means of a run at each row's place, interpolated from the nodes."""
        at_nodes = np.transpose(self._summary(team, self.nodes))
        return _Summary(*self._spline(at_nodes, self.place).T)

    def _summary(self, team: Team, places: Array) -> _Summary:
        """Return the means of a run at each of these rising `places`, by solving the theory there."""
        zeros = np.zeros(len(places))
        if not self.lone:
            means = [solution.extrapolate(self._setup(team, place), solution.means, self.rough) for place in places]
            time = np.array([each["run_time"] for each in means])
            length = np.array([each["run_length"] for each in means])
            force = np.array([each.get("end_force", 0) for each in means])
            return _Summary(-np.log(time), length / time, force, zeros, zeros, zeros, zeros)
        (response,) = self._setup(team, places[-1]).responses
        response.require_reach(min(places[0], 0), max(places[-1], 0))
        lone = lone_motor(response, places, team.cargo_friction)
        if lone.detachment_rate.min() < 1e-43:
            raise ValueError(f"under a load of {places[lone.detachment_rate.argmin()]:g} pN the motor never lets go")
        at_cargo = self.setup.observe == "cargo"
        return _Summary(
            log_rate=np.log(lone.detachment_rate),
            velocity=lone.velocity,
            end_force=zeros,
            diffusivity=lone.diffusivity,
            release_mean=lone.release_mean if at_cargo else zeros,
            release_variance=lone.release_variance if at_cargo else zeros,
            cargo_variance=lone.cargo_variance if at_cargo else zeros,
        )
