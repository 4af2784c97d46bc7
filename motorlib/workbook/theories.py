"""Both theories at once, for tables and curves that go on where one of them has no answer."""

from ..model.checks import choice
from ..model.statistics import END_POINTS, Start, starting_states
from ..model.team import Team, require_team
from ..theory.prediction import METHODS, Prediction, predict, without_numbers


def predictions(team: Team, observe: str = "tracking", *, start: Start = "all") -> dict[str, Prediction]:
    """Each theory's prediction, by name. One that has none is blank, with the reason in its `warnings`."""
    require_team(team)
    choice("observe", observe, END_POINTS)
    starting_states(team, start)
    results = {}
    for method in METHODS:
        try:
            results[method] = predict(team, method, observe, start=start)
        except ValueError as error:
            results[method] = without_numbers(method, observe, str(error))
    return results
