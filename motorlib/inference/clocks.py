"""Everything that a fit pickled by version 1.2.0 needs. Such a pickle names this module, so the file keeps its name."""

from typing import Any

from . import scatter
from .censored import Forces, Lengths, Times, TimesInTrap
from .incomplete import Mixture
from .runs import RunsLikelihood
from .uncertainty import Uncertainty

__all__ = ["Forces", "Lengths", "Times", "TimesInTrap", "upgraded"]

# A pickle reaches this class only inside a Times, and so only after it has imported this module.
vars(scatter)["Widening"] = scatter.Overdispersion

_RENAMED = {"clock": "variable", "widening": "overdispersion", "knee": "linear_below", "spread": "sigma"}


def upgraded(earlier: Any) -> Uncertainty:
    """Return today's Uncertainty for the one in a pickled fit, whose likelihoods are upgraded in place."""
    joint = earlier.search  # it held the parts in an object of their own
    vars(joint).update(vars(vars(joint).pop("likelihood")))
    joint.starts = [Mixture(team) for team in vars(joint).pop("teams")]
    for part in joint.parts:
        _upgrade_attributes(part.likelihood)
        if isinstance(part.likelihood, RunsLikelihood):
            _upgrade_attributes(part.likelihood.variable)
    return Uncertainty(joint, earlier.best, joint.assess(earlier.best))


def _upgrade_attributes(record: object) -> None:
    """Give a likelihood, or its censored variable, the attributes that it has today."""
    state = vars(record)
    for old in _RENAMED.keys() & state.keys():
        state[_RENAMED[old]] = state.pop(old)
    if "forward" in state:
        state["forwards"] = [state.pop("forward")]
