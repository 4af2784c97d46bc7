"""What a fit returns."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

from ..display import Table, Tabular
from ..model.checks import choice, number, whole
from ..model.laws import Array
from ..model.names import dotted
from ..model.setup import Start
from ..model.team import Team
from .likelihood import Part
from .propagation import FitPrediction, predict_with_errors
from .uncertainty import Uncertainty, estimate_text

MAX_DRAWS = 1_000_000
_WARNING_STYLE = "border-left: 4px solid #D55E00; background: #D55E0022; padding: 0.4em 0.8em; margin: 0.6em 0"


@dataclass(frozen=True, eq=False)
class Experiment:
    """One table of a fit.

    team: its starting team with the fitted values, for `predict` and `simulate`.
    data: the columns that were fitted.
    expected, residuals: an entry for each row, NaN where nothing was fitted. Residuals are in standard errors,
        except that a run's `time` has its accumulated hazard, which should be exponential with a mean of 1. So has a
        `length` without a time, and an `end_force` in place of its time unless the instrument altered the times.
    incomplete: the share of its runs that lacked one motor, as fixed or fitted.
    """

    team: Team
    observe: str
    start: Start
    data: dict[str, Array] = field(repr=False)
    expected: dict[str, Array] = field(repr=False)
    residuals: dict[str, Array] = field(repr=False)
    _parts: list[Part] = field(repr=False)
    incomplete: float = 0.0


def _of_the_first(name: str) -> Any:
    """Return a property of a fit that gives this attribute of its first experiment."""
    return property(lambda fit: getattr(fit.experiments[0], name), doc=f"The first experiment's {name}.")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Fit(Tabular):
    """Fitted motors. Numbers are in nm, s and pN, under the names that were `free`.

    experiments: one for each table. The first one's `team`, `data`, `expected`, `residuals`, `observe` and `start`
        are the fit's too.
    values, errors, units: by name. An error is a standard error, and infinite if the data say nothing of that value.
    correlations: between the estimates, as in `correlations["speed"]["stall_force"]`.
    chi_squared, degrees_of_freedom: of means that have errors. Both are None for single runs.
    log_likelihood, aic: of two laws fitted to the same data, prefer that with the lower AIC; 10 lower is decisive.
    notes: how the data were used.
    warnings: reasons to distrust the result.
    """

    experiments: tuple[Experiment, ...]
    values: dict[str, float]
    errors: dict[str, float]
    units: dict[str, str]
    correlations: dict[str, dict[str, float]]
    chi_squared: float | None
    degrees_of_freedom: int | None
    log_likelihood: float
    aic: float
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _uncertainty: Uncertainty

    team = _of_the_first("team")
    data = _of_the_first("data")
    expected = _of_the_first("expected")
    residuals = _of_the_first("residuals")
    observe = _of_the_first("observe")
    start = _of_the_first("start")

    @property
    def teams(self) -> tuple[Team, ...]:
        """Each experiment's team, with the fitted values."""
        return tuple(experiment.team for experiment in self.experiments)

    def interval(self, name: str, level: float = 0.95) -> tuple[float, float]:
        """Return the profile-likelihood interval of one free parameter, low end first. That takes several fits.

        An end that the data do not set is that of the allowed values, such as 0 or infinity.
        """
        name = choice("free parameter", name, self.values)
        return self._uncertainty.interval(name, number("level", level, least=0.5, most=0.9999))

    def predict(
        self,
        team: Team,
        method: str = "finite_rate",
        observe: str = "tracking",
        *,
        start: Start = "all",
        check: bool = True,
    ) -> FitPrediction:
        """Return a prediction for any team of the fitted motors, with `errors` and an `interval` for each statistic.

        Motors are matched to the fit by name, and their fitted parameters are replaced. Other parameters, and motors
        of other names, stay as they are. The prediction is for complete teams, even if the fit allowed for others.
        The other arguments, and their defaults, are those of `motorlib.predict`.
        """
        found = predict_with_errors(self._uncertainty, team, check, method=method, observe=observe, start=start)
        if not self.warnings:
            return found
        return replace(found, warnings=(*found.warnings, "The fit has warnings, which may apply to this prediction."))

    def draws(self, n_draws: int, seed: int | None = None) -> list[dict[str, float]]:
        """Return random sets of the motors' fitted values, which scatter as the fit's errors and correlations say.

        Each is a dict for `Team.with_values`, so that any calculation can be repeated over them. In a joint fit, a
        name such as "motor2.speed" stands for all the motors of one name, so the dict has that motor's name instead.
        """
        n_draws = whole("n_draws", n_draws, 1, MAX_DRAWS)
        seed = None if seed is None else whole("seed", seed, 0, 2**128 - 1)
        motors = [motor for team in self.teams for motor in team.motors]
        draws: list[dict[str, float]] = [{} for _ in range(n_draws)]
        for parameter, coordinates in zip(
            self._uncertainty.parameters, self._uncertainty.draws(n_draws, seed).T, strict=True
        ):
            if not parameter.motors:  # the share of incomplete runs is no number of a team
                continue
            name = parameter.name
            if len(self.teams) > 1 and re.match(r"motor\d+\.", name):
                name = f"{motors[parameter.motors[0]].name}.{dotted(parameter.path)}"
            for draw, coordinate in zip(draws, coordinates, strict=True):
                draw[name] = parameter.value(coordinate)
        return draws

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_profile" in state:  # it was pickled by version 1.2.0
            from .clocks import upgraded

            state["_uncertainty"] = upgraded(state.pop("_profile").__self__)
        vars(self).update(state)

    def __repr__(self) -> str:
        return str(self)

    def _table(self) -> Table:
        rows = [
            [name, estimate_text(value, self.errors[name]), self.units[name]] for name, value in self.values.items()
        ]
        quality = f"AIC = {self.aic:.1f}."
        if self.chi_squared is not None:
            quality = f"χ² = {self.chi_squared:.1f} on {self.degrees_of_freedom} degrees of freedom. {quality}"
        warnings = [f"Warning: {warning}" for warning in self.warnings]
        return Table(["parameter", "value ± standard error", "unit"], rows, [quality, *self.notes, *warnings])

    def _repr_html_(self) -> str:
        """Return the table of values as HTML, followed by the warnings in a box of their own, and then the notes."""
        table = self._table()
        first_warning = len(table.notes) - len(self.warnings)
        notes = Table([], [], table.notes[:first_warning])._repr_html_()
        warnings = Table([], [], table.notes[first_warning:])._repr_html_()
        box = f'<div role="alert" style="{_WARNING_STYLE}">{warnings}</div>' if self.warnings else ""
        return Table(table.header, table.rows)._repr_html_() + box + notes
