"""Several theories at once, for tables and curves that go on where one of them has no answer."""

from collections.abc import Iterable

from ..model.checks import choice
from ..model.setup import Setup, Start
from ..model.team import Team
from ..theory.prediction import METHODS, Prediction, predict, without_numbers
from .inputs.parameters import DEFAULT_METHODS


def predictions(
    team: Team, observe: str = "tracking", *, start: Start = "all", methods: Iterable[str] = DEFAULT_METHODS
) -> dict[str, Prediction]:
    """Return each method's prediction, by name. A method with no answer gives a blank one, whose `warnings` say why.

    observe, start: as for `predict`.
    methods: any of "slow_switching", "finite_rate" and "unreduced"; by default the first two.
    """
    Setup(team, start, observe)  # bad arguments are errors, not blank results
    results = {}
    for method in [methods] if isinstance(methods, str) else methods:
        choice("method", method, METHODS)
        try:
            results[method] = predict(team, method, observe, start=start)
        except ValueError as error:
            results[method] = without_numbers(method, observe, str(error))
    return results
