"""An estimate of how far off averaging out the cargo leaves a run's time T, velocity V and diffusivity D.

The cargo is out of equilibrium at the start of a run, and after each detachment that does not end the run. Between
those it has a steady bias. So for a function f of a motor's extension, the time integral of f over a run is off by

    δ[f] = bias × time + |χ at the start| + number of detachments × |χ just after one|,

where `correctors` gives the bias and the corrector χ. With v and d the motor's drift and detachment rate,

    δT / T = δ[d]
    δV = (δ[v] + δ[where partners land] + δ[where the run ends]) / T + velocity contrast × δT / T
    δD / D = δT / T + errors in the motor's own noise + errors in the scatter of landings and ends + 2 ρ ε + ε².

The velocity contrast is how far the velocity in one state, or that made in jumps, is from V. The errors of position
that make up δV have the spread ε √(2 D T) from run to run, and at most the correlation ρ with L - V T.

Every term counts in full and without its sign, since under a load they have the same sign at each detachment. For a
lone motor the estimate is close to the true error. For a team it is generous: each motor in turn is taken to hold the
cargo, and states with several holders are taken to relax as slowly as one motor would under half the load.
"""

from collections.abc import Mapping

import numpy as np

from ..model.laws import Array
from ..model.setup import Setup
from .correctors import Correction, Wells

Run = Mapping[str, float]  # statistics by name, such as "velocity"

_LEAST = 1e-9  # stands for a velocity or diffusivity of zero
# The rows of a motor's wells. Those in pairs are for the loads at the start and at the mean end of a run.
_ALONE = slice(0, 2)  # it carries the whole load
_SHARING = slice(2, 4)  # it carries half
_PULLED = slice(4, 7)  # partners leave it with no load, or pull it as hard as they can either way
_UNLOADED = 4


def first_order_error(setup: Setup, run: Run) -> float:
    """Return the estimated relative error of the worst of velocity, run time and diffusivity in `run`."""
    one_of_each_kind = {response: i for i, response in enumerate(setup.responses)}.values()
    return max(_Holder(setup, i, run).worst_error() for i in one_of_each_kind)


def velocity_scale(setup: Setup, run: Run, doubt: float = 0.0) -> float:
    """Return what an error of velocity is judged against (nm/s): near stall, a tenth of the fastest motor's speed.

    doubt: in nm/s; how much nearer to zero the true velocity may be than that in `run`.
    """
    fastest = max(abs(motor.speed) for motor in setup.team.motors)
    if not fastest:  # then against the pace at which a run spreads
        fastest = float(np.sqrt(abs(run["diffusivity"]) / run["run_time"]))
    return max(abs(run["velocity"]) - doubt, fastest / 10, _LEAST)


def switch_rate(setup: Setup, run: Run) -> float:
    """Return the mean number of attachments and detachments in a second of a run."""
    return (2 * run["cycles"] - 2 + len(setup.responses)) / run["run_time"]


class _Holder:
    """The errors in the statistics of `run` that arise while motor i holds the cargo.

    `drift` and `position` are the corrections for its drift and its extension. Counts of events are means for one run.
    """

    def __init__(self, setup: Setup, i: int, run: Run):
        team, response = setup.team, setup.responses[i]
        partners = team.motors[:i] + team.motors[i + 1 :]
        self.setup, self.run, self.motor = setup, run, response.motor
        self.in_team = bool(partners)
        self.time = run["run_time"]
        self.returns = sum(partner.attachment_rate for partner in partners)  # 1/s, while it is alone
        self.starts_alone = any(sum(attached) == 1 for attached in setup.starts)

        friction = team.cargo_friction + sum(partner.friction for partner in partners)
        forces = response.forces
        # A stiff trap gives way as the tether stretches, so the first load on the motor is less than the trap_force.
        undeflected = forces + team.trap_stiffness * response.extensions
        first = float(np.interp(team.trap_force, undeflected, forces)) if team.trap_force else 0.0
        # Drag adds to the last load. It may carry the motor to a bend in its laws, which first order would not see.
        without_drag = np.maximum.accumulate(forces - friction * response.drift(forces))
        last = float(np.interp(run.get("end_force", first), without_drag, forces))
        pull = self.in_team * min((m.stall_force for m in team.motors if m.speed), default=self.motor.stall_force)
        loads = np.array([first, last, first / 2, last / 2, 0.0, pull, -pull])
        self.wells = wells = Wells(response, loads, friction, team.trap_stiffness)
        self.drift = wells.correction(wells.drift)
        self.position = wells.correction(wells.extension)

        # A rate of less than one a run hardly matters, however large its relative error is.
        self.rate = np.maximum(wells.mean(wells.rate), 1 / self.time)
        # A run ends once, so it spends at most the time 1 / rate on this motor alone.
        self.share_alone = 1 / (self.rate[_ALONE] * self.time)
        self.detachments = run["cycles"] - 1 + (0 if self.starts_alone else len(partners))
        self.times_left_alone = min(self.detachments, 1 + self.returns / self.rate[_ALONE].min())
        self.times_left_sharing = self.detachments - self.times_left_alone if len(partners) > 1 else 0.0

        # Its extension when a partner detaches. In a trap the cargo can then move only until it has shed that pull.
        travel = pull / team.trap_stiffness if team.trap_stiffness else np.inf
        centres = wells.centres[:, None]
        self.left_at = np.clip(wells.centres[_PULLED], centres - travel, centres + travel)
        # The probability that it holds on under each of those pulls until some other motor switches.
        self.holds_on = np.minimum(1, switch_rate(setup, run) / self.rate[_PULLED])
        self.end_point_error = self._end_error(power=1)  # nm

        # Once it has let go, up to `reach` nm from the cargo, it has this chance of attaching before it has relaxed.
        unloaded_variance = wells.variance[_UNLOADED]
        self.reach = abs(wells.centres).max() + np.sqrt(unloaded_variance)
        self.early_return = self.motor.attachment_rate * self.motor.friction * unloaded_variance / team.thermal_energy

    def worst_error(self) -> float:
        """Return the largest of the relative errors of the run time, the velocity and the diffusivity."""
        wells = self.wells
        # The motor's noise widens the wells by this factor, and with them every term.
        heating = wells.friction * wells.mean(wells.diffusivity)[_ALONE].max() / self.setup.team.thermal_energy
        widening = np.sqrt(1 + heating)
        steady, transient = self._time_errors()
        velocity = widening * self._velocity_error(steady + transient)
        diffusivity = widening * self._diffusivity_error(steady, transient)  # at least that of the run time
        # Errors are judged against the true values, which may be the smaller ones.
        of_velocity = velocity / velocity_scale(self.setup, self.run, doubt=velocity)
        return float(max(of_velocity, diffusivity / max(1 - diffusivity, 0.1)))

    def _time_errors(self) -> tuple[float, float]:
        """Return the parts of δT / T that come from the steady bias and from the transients."""
        wells, rate = self.wells, self.rate
        correction = wells.correction(wells.rate)
        # The share of a mean run that is lost if this motor detaches while it is alone.
        at_stake = (1 / self.time + self.returns) / (rate[_ALONE] + self.returns)
        if self.starts_alone:
            at_stake = np.ones(2)
        shift = correction.shift / rate
        fluctuation = (correction.fluctuation + wells.tail_rate) / rate
        steady = max((at_stake * shift[_ALONE]).max(), self.in_team * shift[_SHARING].max())
        accompanied = max(fluctuation[_SHARING].max(), (self.holds_on * fluctuation[_PULLED]).max())
        steady += max((at_stake * fluctuation[_ALONE]).max(), self.in_team * accompanied)

        left_sharing = min(self.times_left_sharing, 1 + self.returns / rate[_SHARING].min())
        transient = self._at_start(correction)
        transient += at_stake.max() * self.times_left_alone * self._after_detachment(correction, _ALONE)
        transient += left_sharing * self._after_detachment(correction, _SHARING)
        return steady, transient

    def _velocity_error(self, time_error: float) -> float:
        """Return δV in nm/s, given δT / T."""
        walking = self._integral_error(self.drift)
        # A motor that lands beside one holder moves M by half of its offset.
        landing = self.returns / 2 * self._integral_error(self.position, sharing=0.5)
        landing += self.detachments * self.early_return * self.reach / 2
        mixing = time_error * self._velocity_contrast() / (2 if self.in_team else 1)
        return (walking + landing + self.end_point_error) / self.time + mixing

    def _diffusivity_error(self, steady: float, transient: float) -> float:
        """Return δD / D, given the two parts of δT / T."""
        wells, diffusivity = self.wells, max(self.run["diffusivity"], _LEAST)
        variance = 2 * diffusivity * self.time  # nm², of L - V T

        # An error in the motor's own diffusivity changes D by no larger a share than it changes that diffusivity.
        noise_scale = max(diffusivity, wells.mean(wells.diffusivity)[_ALONE].min())
        noise = (self.drift.feedback + self.drift.noise) / noise_scale
        own_noise = max(noise[_ALONE].max(), self.in_team * noise[_SHARING].max())
        if self.motor.step_size:
            own_noise += self._integral_error(wells.correction(wells.diffusivity)) / (noise_scale * self.time)

        square = wells.correction(wells.centred(wells.extension) ** 2)
        scatter = self.returns / 4 * self._integral_error(square, sharing=0.5)
        scatter += self.detachments * self.early_return * (self.reach / 2) ** 2
        scatter += self._end_error(power=2)

        spread = np.sqrt(self._position_variance() / variance)  # ε
        stays = 1 + self.times_left_alone
        correlation = min(1, self._velocity_contrast() * self.time / np.sqrt(stays * variance))  # ρ
        # A transient also changes how the length of a stay varies, on which the share ρ² of D depends.
        of_time = steady + transient * (1 + 2 * correlation**2)
        return of_time + own_noise + scatter / variance + 2 * correlation * spread + spread**2

    def _position_variance(self) -> float:
        """Return the sum of the squares (nm²) of the errors that a run's position picks up at each of its events."""
        once = self._at_start(self.drift) + self.end_point_error
        once += self.starts_alone * self.returns / 2 * self._at_start(self.position)
        each_stay = self._after_detachment(self.drift, _ALONE)
        each_stay += self.returns / 2 * self._after_detachment(self.position, _ALONE)
        each_stay += self.early_return * self.reach / 2
        # A bias of the drift that is the same in every state adds no spread, and two holders have half of it.
        each_stay += self.in_team * (self.drift.bias / 2 / (self.returns + self.rate))[_ALONE].max()
        return once**2 + (self.times_left_alone + self.times_left_sharing / 4) * each_stay**2

    def _integral_error(self, correction: Correction, sharing: float = 1.0) -> float:
        """Return δ[f] for the function with this `correction`. States with several holders count `sharing` times."""
        bias_alone = (self.share_alone * correction.bias[_ALONE]).max()
        bias_sharing = self.in_team * sharing * correction.bias[_SHARING].max()
        after_detachments = self.times_left_alone * self._after_detachment(correction, _ALONE)
        after_detachments += sharing * self.times_left_sharing * self._after_detachment(correction, _SHARING)
        return max(bias_alone, bias_sharing) * self.time + self._at_start(correction) + after_detachments

    def _end_error(self, power: int) -> float:
        """Return the error of the mean (nm) or, for a `power` of 2, the variance (nm²) of the cargo's end point."""
        if self.setup.observe != "cargo":
            return 0.0
        wells = self.wells
        moment = (wells.extension - self._at_release(wells.extension)[:, None]) ** power
        correction = wells.correction(wells.rate * (moment - self._at_release(moment)[:, None]))
        error = (correction.bias / self.rate)[_ALONE].mean()
        error += self.times_left_alone * self._after_detachment(correction, _ALONE)
        return error + self.starts_alone * self._at_start(correction)

    def _at_release(self, f: Array) -> Array:
        """Return the mean of `f` under each load at the moment when the motor detaches."""
        return self.wells.mean(self.wells.rate * f) / np.maximum(self.wells.mean(self.wells.rate), 1e-300)

    def _at_start(self, correction: Correction) -> float:
        """Return |χ| at the start of a run, when every tether is relaxed."""
        relaxed = self.wells.transient(correction, np.zeros((len(self.rate), 1)))
        return float(relaxed[_ALONE.start if self.starts_alone else _SHARING.start, 0])

    def _after_detachment(self, correction: Correction, rows: slice) -> float:
        """Return the mean |χ| just after a partner detaches, under the worse of the loads in these `rows`."""
        transients = self.holds_on * self.wells.transient(correction, self.left_at)[rows]
        return float(transients.mean(axis=1).max())

    def _velocity_contrast(self) -> float:
        """Return how far (nm/s) the velocity on this motor alone, and that made in jumps, are from the run's."""
        wells, team = self.wells, self.setup.team
        # In a trap the tether takes up some of the motor's way.
        velocity = wells.mean(wells.drift) * (1 - team.trap_stiffness * wells.variance / team.thermal_energy)
        contrast = (self.share_alone * abs(velocity[_ALONE] - self.run["velocity"])).max()
        if self.in_team and self.setup.observe == "cargo":
            contrast += abs(self._at_release(wells.centred(wells.extension)))[_ALONE].max() / self.time
        return contrast + abs(self.run["jump_velocity"])
