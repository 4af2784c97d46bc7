"""Runs of which some were made with one motor missing.

A share q of the runs, counted before any detection limit, lack one of the team's n motors, and each motor is as likely
to be missing as another. So a run comes from a mixture, whose components k have the shares

    w = 1 − q for the complete team,    w = q / n for the team without motor i.

The mixture's survival is S = Σ w_k S_k, and its density is f = Σ w_k f_k. A run that ends at some value came from
component k with the probability w_k f_k / f, and one that is still going there with the probability w_k S_k / S. Those
probabilities weight the components' laws of a second measurement, such as the run's length.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from ..model.checks import number
from ..model.laws import Array
from ..model.setup import Setup
from ..model.team import Team
from .forward import Forward, Law


class Mixture(NamedTuple):
    """A team, and the share q of its runs in which one motor is missing."""

    team: Team
    incomplete: float = 0.0

    def components(self, forwards: Sequence[Forward]) -> Iterator[tuple[float, Team, Forward]]:
        """Yield each component's share w, team and forward model, for `forwards` of the `component_setups`."""
        complete, *lacking = forwards
        yield 1 - self.incomplete, self.team, complete
        for i, forward in enumerate(lacking):
            yield self.incomplete / len(lacking), _without(self.team, i), forward

    def refine(self, forwards: Sequence[Forward], law: Callable[[Forward, Team], Law] | None = None) -> bool:
        """Make each component's forward model accurate, as `Forward.refine` does, and return whether any changed."""
        changed = [forward.refine(team, law) for _, team, forward in self.components(forwards)]
        return any(changed)

    def means(self, forwards: Sequence[Forward]) -> dict[str, Array]:
        """Return the mean run time, run length and end force at each row's load, and the velocity, by name."""
        found = [(share, forward.means(team)) for share, team, forward in self.components(forwards)]
        names = ("run_time", "run_length", "end_force")
        means = {name: np.sum([share * own[name] for share, own in found], axis=0) for name in names}
        return means | {"velocity": means["run_length"] / means["run_time"]}


def checked_mixture(team: Team, incomplete: float) -> Mixture:
    """Return the team with its checked share of incomplete runs. A single motor has none."""
    share = number("incomplete", incomplete, "a share of the runs", least=0, most=1)
    return Mixture(team, share if len(team.motors) > 1 else 0.0)


def component_setups(setup: Setup, incomplete: bool) -> list[Setup]:
    """Return the complete team's set-up and, if runs may be `incomplete`, that of the team without each motor."""
    setups = [setup]
    for i in range(len(setup.team.motors) if incomplete else 0):
        start = setup.start
        if not isinstance(start, str):
            flags = tuple(flag for j, flag in enumerate(start) if j != i)
            start = flags if any(flags) else "one"  # without the motor that starts runs, another has to
        setups.append(replace(setup, team=_without(setup.team, i), start=start))
    return setups


def _without(team: Team, i: int) -> Team:
    """Return the team without motor i, counted from 0."""
    return replace(team, motors=team.motors[:i] + team.motors[i + 1 :])


def mixed_law(shares: Sequence[float], laws: Sequence[Law], going_on: np.ndarray) -> Law:
    """Return the law of a mixture, from its components' shares w and laws. `going_on` marks runs that do not end."""
    if len(laws) == 1:
        return laws[0]
    with np.errstate(divide="ignore"):  # a share may be 0
        log_wS = np.log(shares)[:, None] + [law.log_survival for law in laws]
    log_wf = log_wS + [law.log_hazard for law in laws]
    log_S = logsumexp(log_wS, axis=0)
    log_f = logsumexp(log_wf, axis=0)

    # S and f may include the probability exp(log_selected) that the second measurement is large enough to be seen.
    # That is divided out, since the measurement's moments are those of all runs.
    log_selected = np.array([np.broadcast_to(law.log_selected, log_S.shape) for law in laws])
    weights = softmax(np.where(going_on, log_wS, log_wf) - log_selected, axis=0)
    means = np.array([law.mean for law in laws])
    variances = np.array([law.variance for law in laws])
    mean = (weights * means).sum(axis=0)
    variance = (weights * (variances + (means - mean) ** 2)).sum(axis=0)
    return Law(log_S, log_f - log_S, mean, variance)
