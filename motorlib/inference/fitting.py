"""`fit`: from a team and measurements to fitted motors, their errors, and reasons for doubt."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..model.checks import ConvergenceError
from ..model.laws import Array
from ..model.setup import Start
from ..model.team import Team
from ..theory.prediction import predict
from ..theory.validity import ACCURATE
from .columns import column
from .likelihood import Assessment
from .problem import FitProblem, about, checked_problem
from .result import Experiment, Fit
from .search import Search, Trial
from .uncertainty import Uncertainty

MAX_ROUNDS = 30


def fit(
    team: Team | Sequence[Team],
    data: Any,
    free: str | Iterable[str],
    observe: str | Sequence[str] = "tracking",
    *,
    start: Start | Sequence[Start] = "all",
    incomplete: float | Sequence[float] = 0.0,
) -> Fit:
    """Return the motors for which the finite-rate theory best fits measurements in nm, s and pN, with their errors.

    team: gives the starting values, and every value that is not free.
    data: a DataFrame or a mapping of columns, in which a single number stands for a whole column. Rows are at their
        `trap_force` and `trap_stiffness`, or the team's. A row is either one run, with any of `time`, `length` and
        `end_force`; or the means at one load, with any of `run_length`, `run_time`, `velocity`, `end_force` and their
        `_se`. For runs, say what the instrument did: `min_time`, `min_length` and `min_force` are the least that could
        be seen, `time_limit` the longest that was kept, `frame_time` a camera's interval, and `cut_off` is true of a
        run that was still going.
    free: names such as "speed", "detachment.rate" or "detachment.values[2]", each shared by all the motors, or
        "kinesin-2.speed" for the motors of one name, or "motor2.speed" for the second. "detachment" or
        "detachment.values" frees all of those numbers.
    observe, start: as for `predict`.
    incomplete: the share of a team's runs, before any detection limit, that were made with one motor missing. Each
        motor is as likely to be missing as another. To fit that share, put "incomplete" in `free`.

    A list of tables makes one joint fit, in which motors of the same name share their free parameters. Each of `team`,
    `observe`, `start` and `incomplete` is then one value, or a list with one for each table.
    """
    problem = checked_problem(team, data, free, observe, start, incomplete)
    search = problem.search
    with search.showing("fitting"):
        best = _optimum(search)
    assessments = search.assess(best)
    uncertainty = Uncertainty(search, best, assessments)
    experiments = tuple(_experiments(problem, best, assessments))

    notes = list(problem.notes)
    warnings = list(uncertainty.warnings())
    for part, assessment in zip(search.likelihood.parts, assessments, strict=True):
        notes += [about(part.experiment, len(experiments), note) for note in assessment.notes]
        warnings += [about(part.experiment, len(experiments), warning) for warning in assessment.warnings]
    relative_errors = [uncertainty.errors[name] / abs(value) for name, value in uncertainty.values.items() if value]
    for k, experiment in enumerate(experiments):
        if doubt := _doubt_of_the_theory(experiment, precision=min(relative_errors, default=np.inf)):
            warnings.append(about(k, len(experiments), doubt))

    log_likelihood = float(sum(each.log_likelihood for each in assessments))
    n_estimated = len(search.parameters) + sum(each.n_scales for each in assessments)
    with_errors = [each for each in assessments if each.chi_squared is not None]
    degrees = [each.degrees_of_freedom for each in with_errors or assessments if each.degrees_of_freedom is not None]
    return Fit(
        experiments=experiments,
        values=uncertainty.values,
        errors=uncertainty.errors,
        units={parameter.name: parameter.unit for parameter in search.parameters},
        correlations=uncertainty.correlations,
        chi_squared=sum(each.chi_squared or 0.0 for each in with_errors) if with_errors else None,
        degrees_of_freedom=round(sum(degrees)) if degrees else None,
        log_likelihood=log_likelihood,
        aic=float(2 * (n_estimated - log_likelihood)),
        notes=tuple(notes),
        warnings=tuple(warnings),
        _uncertainty=uncertainty,
    )


def _experiments(problem: FitProblem, best: Trial, assessments: list[Assessment]) -> Iterator[Experiment]:
    """Yield each experiment, with its fitted team and the expected values and residuals of all its parts."""
    mixtures = problem.search.mixtures(best.coordinates)
    assessed_parts = list(zip(problem.search.likelihood.parts, assessments, strict=True))
    for k, (mixture, setup, table) in enumerate(zip(mixtures, problem.setups, problem.tables, strict=True)):
        own = [(part, assessment) for part, assessment in assessed_parts if part.experiment == k]
        yield Experiment(
            team=mixture.team,
            observe=setup.observe,
            start=setup.start,
            data=table,
            expected=_gathered([(part.rows, assessment.expected) for part, assessment in own]),
            residuals=_gathered([(part.rows, assessment.residuals) for part, assessment in own]),
            _parts=[part for part, _ in own],
            incomplete=mixture.incomplete,
        )


def _gathered(pieces: list[tuple[np.ndarray, dict[str, Array]]]) -> dict[str, Array]:
    """Return full-length columns, merged from pairs (row mask, {name: values}). Rows that no pair fills are NaN."""
    whole: dict[str, Array] = {}
    for mask, columns in pieces:
        for name, values in columns.items():
            whole.setdefault(name, np.full(len(mask), np.nan))[mask] = values
    return whole


def _optimum(search: Search) -> Trial:
    """Return the optimum. Searches alternate with updates of the weights and the theory's grids, until those settle."""
    best = _best_descent(search)
    for _ in range(MAX_ROUNDS):
        if not search.likelihood.adapt(search.mixtures(best.coordinates), best.outputs, best.slopes):
            # The last update of the weights was too small to move the optimum, but it does change the cost.
            return replace(best, cost=search.likelihood.cost(best.outputs))
        search.latest = best
        best = search.descend(best.coordinates)
    raise ConvergenceError(
        "the fit did not converge: the errors estimated from its residuals keep changing. "
        "Give any means their standard errors, or free fewer parameters"
    )


def _best_descent(search: Search) -> Trial:
    """Return the lowest point of up to three descents, of which the first begins at the starting values.

    A long first step can leave a parameter so far out that it no longer matters. The next descent then begins with
    that parameter back at its start, and the others where they are.
    """
    best = search.descend(np.zeros(len(search.parameters)))
    for _ in range(2):
        inverse, null_projection = search.likelihood.inverse_information(best.outputs, best.slopes)
        undetermined = (np.diag(inverse) > 1) | (np.diag(null_projection) > 1e-4)
        far_out = undetermined & (abs(best.coordinates) > 1.5)
        if not far_out.any():
            break
        before = best
        with suppress(ConvergenceError):
            best = min(best, search.descend(np.where(far_out, 0, best.coordinates)), key=lambda point: point.cost)
        if best.cost > before.cost - 0.1:
            break
    return best


def _doubt_of_the_theory(experiment: Experiment, precision: float) -> str | None:
    """Return a warning if the theory fails at the highest, lowest or smallest load, or in the stiffest trap.

    An error too small for `predict` to warn of still counts if it exceeds the fit's relative `precision`.
    """
    loads = experiment.data["trap_force"]
    stiffnesses = column(experiment.data, "trap_stiffness")
    rows = [loads.argmax(), loads.argmin(), abs(loads).argmin(), stiffnesses.argmax()]
    for load, stiffness in dict.fromkeys(zip(loads[rows], stiffnesses[rows], strict=True)):
        team = replace(experiment.team, trap_force=load, trap_stiffness=stiffness)
        try:
            result = predict(team, observe=experiment.observe, start=experiment.start)
        except ValueError as refusal:
            reason = str(refusal)
        else:
            reason = " ".join(result.warnings)
            error = max((each.error or 0.0 for each in result.diagnostics), default=0.0)
            if not reason and error > max(ACCURATE, precision):
                reason = f"It may be off by up to {error:.0%}, which the fit's errors and intervals do not include."
        if reason:
            where = f"{load:g} pN" + (f" and {stiffness:g} pN/nm" if stiffness else "")
            return f"The finite-rate theory, on which the fit rests, does not hold at {where}. {reason}"
    return None
