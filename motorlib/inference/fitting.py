"""`fit`: from a team and measurements to fitted motors, their errors, and reasons for doubt."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..model.laws import Array
from ..model.setup import Start
from ..model.team import Team
from ..theory.prediction import predict
from ..theory.validity import ACCURATE
from .columns import column
from .problem import about, checked_problem
from .result import Experiment, Fit
from .search import optimum
from .uncertainty import Uncertainty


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
    joint, experiments, notes = checked_problem(team, data, free, observe, start, incomplete)
    with joint.showing("fitting"):
        best = optimum(joint)
    assessments = joint.assess(best)
    uncertainty = Uncertainty(joint, best, assessments)
    for k, fitted in enumerate(joint.mixtures(best.coordinates)):
        experiments[k] = replace(experiments[k], team=fitted.team, incomplete=fitted.incomplete)

    warnings = list(uncertainty.warnings())
    for part, assessment in zip(joint.parts, assessments, strict=True):
        _fill(experiments[part.experiment].expected, part.rows, assessment.expected)
        _fill(experiments[part.experiment].residuals, part.rows, assessment.residuals)
        notes += [about(part.experiment, len(experiments), note) for note in assessment.notes]
        warnings += [about(part.experiment, len(experiments), warning) for warning in assessment.warnings]
    relative_errors = [uncertainty.errors[name] / abs(value) for name, value in uncertainty.values.items() if value]
    for k, experiment in enumerate(experiments):
        if doubt := _doubt_of_the_theory(experiment, precision=min(relative_errors, default=np.inf)):
            warnings.append(about(k, len(experiments), doubt))

    log_likelihood = float(sum(each.log_likelihood for each in assessments))
    n_estimated = len(joint.parameters) + sum(each.n_scales for each in assessments)
    with_errors = [each for each in assessments if each.chi_squared is not None]
    degrees = [each.degrees_of_freedom for each in with_errors or assessments if each.degrees_of_freedom is not None]
    return Fit(
        experiments=tuple(experiments),
        values=uncertainty.values,
        errors=uncertainty.errors,
        units={parameter.name: parameter.unit for parameter in joint.parameters},
        correlations=uncertainty.correlations,
        chi_squared=sum(each.chi_squared or 0.0 for each in with_errors) if with_errors else None,
        degrees_of_freedom=round(sum(degrees)) if degrees else None,
        log_likelihood=log_likelihood,
        aic=float(2 * (n_estimated - log_likelihood)),
        notes=tuple(notes),
        warnings=tuple(warnings),
        _uncertainty=uncertainty,
    )


def _fill(table: dict[str, Array], rows: np.ndarray, columns: dict[str, Array]) -> None:
    """Write `columns` into the rows of `table` that the mask `rows` picks. A new column is NaN in the other rows."""
    for name, values in columns.items():
        table.setdefault(name, np.full(len(rows), np.nan))[rows] = values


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
