"""What a fit has to solve, checked before any work: its experiments, their likelihoods and the free parameters."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ..model.laws import Array
from ..model.setup import Setup
from .censored import Censored, Forces, Lengths, Times, TimesInTrap
from .columns import INSTRUMENT, STATISTICS, column, of_single_runs
from .free import INCOMPLETE, Parameter, free_parameters
from .incomplete import checked_mixture, component_setups
from .likelihood import Joint, Likelihood, Part
from .means import MeansLikelihood
from .result import Experiment
from .runs import RunsLikelihood
from .table import checked_columns

_OF_TIMES = ("cut_off", "min_time", "frame_time", "time_limit")
_NOISE = {"diffusivity", "step_size", "backstep_rate"}  # a motor's numbers that only the scatter of lengths can give


def checked_problem(
    team: Any, data: Any, free: str | Iterable[str], observe: Any, start: Any, incomplete: Any
) -> tuple[Joint, list[Experiment], list[str]]:
    """Return the likelihood that `fit` maximises, its experiments before they are fitted, and notes on them.

    The arguments are those of `fit`. Whatever `fit` refuses of them is refused here.
    """
    arguments = _by_experiment(team=team, data=data, observe=observe, start=start, incomplete=incomplete)
    setups = [Setup(each["team"], each["start"], each["observe"]) for each in arguments]
    mixtures = [checked_mixture(each["team"], each["incomplete"]) for each in arguments]
    parameters = free_parameters(mixtures, free)
    share_is_free = any(parameter.name == INCOMPLETE for parameter in parameters)

    experiments = []
    notes = list(_notes_on_sharing(setups, parameters))
    first_motor = 0
    for k, (setup, mixture) in enumerate(zip(setups, mixtures, strict=True)):
        size = len(setup.team.motors)
        own_motors = set(range(first_motor, first_motor + size))
        first_motor += size
        noise_is_free = any(each.path[0] in _NOISE and own_motors & set(each.motors) for each in parameters)
        try:
            table, own_notes = checked_columns(arguments[k]["data"], setup)
            components = component_setups(setup, incomplete=size > 1 and (share_is_free or mixture.incomplete > 0))
            parts = [Part(k, rows, likelihood) for rows, likelihood in _likelihoods(components, table, noise_is_free)]
        except (TypeError, ValueError) as error:
            raise type(error)(about(k, len(setups), str(error))) from None
        if size > 1 and not share_is_free:
            own_notes.append(_note_on_incomplete(mixture.incomplete))
        unfitted = Experiment(setup.team, setup.observe, setup.start, table, expected={}, residuals={}, _parts=parts)
        experiments.append(unfitted)
        notes += [about(k, len(setups), note) for note in own_notes]
    all_parts = [part for experiment in experiments for part in experiment._parts]
    return Joint(mixtures, parameters, all_parts), experiments, notes


def about(experiment: int, count: int, text: str) -> str:
    """Return a message that begins by naming its experiment, if the fit has more than one."""
    return f"Experiment {experiment + 1}: {text}" if count > 1 else text


def _by_experiment(**given: Any) -> list[dict[str, Any]]:
    """Return the arguments of each experiment. A list has an entry for each, and any other value holds for all."""
    lists = {name: value for name, value in given.items() if isinstance(value, list | tuple)}
    if not any(isinstance(each, Sequence | np.ndarray) for each in lists.get("start", ())):
        lists.pop("start", None)  # a list of flags is one start
    counts = {name: len(value) for name, value in lists.items()}
    count = counts.get("data", 1)
    if not count or set(counts.values()) - {count}:
        found = ", ".join(f"{size} for {name}" for name, size in ({"data": 1} | counts).items())
        raise ValueError(
            "a joint fit takes a list of tables as data, and for each of team, observe, start and incomplete either "
            f"one value or a list as long. There are {found}"
        )
    return [given | {name: value[k] for name, value in lists.items()} for k in range(count)]


def _note_on_incomplete(share: float) -> str:
    """Return the note that says what a fit of a team assumed about missing motors."""
    if share:
        return f"incomplete was fixed at {share:g}: that share of the runs was taken to lack one motor."
    return (
        "Every team was taken to be complete. If some runs lacked a motor, the attachment rate comes out too low: "
        "give their share as incomplete, or free it."
    )


def _notes_on_sharing(setups: list[Setup], parameters: list[Parameter]) -> Iterator[str]:
    """Yield a note if, in a joint fit, motors of different names share a free parameter."""
    names = [motor.name for setup in setups for motor in setup.team.motors]
    across = [parameter.name for parameter in parameters if len({names[i] for i in parameter.motors}) > 1]
    if across and len(setups) > 1:
        yield (
            f"Motors of different names share one value of {', '.join(across)}. "
            f"For the motors of one name alone, free {names[0]}.{across[0]}."
        )


def _likelihoods(
    setups: list[Setup], table: dict[str, Array], noise_is_free: bool
) -> Iterator[tuple[np.ndarray, Likelihood]]:
    """Yield the table's rows of each kind with their likelihood. The first of `setups` is the complete team's."""

    def only(rows: np.ndarray) -> dict[str, Array]:
        return {name: values[rows] for name, values in table.items()}

    setup = setups[0]
    size = len(setup.team.motors)
    if size > (2 if of_single_runs(table) else 3):
        raise ValueError(f"a fit takes single runs of one or two motors, and means of up to three, not {size} motors")
    trapped = column(table, "trap_stiffness") > 0
    if not of_single_runs(table):
        filled = np.logical_or.reduce([~np.isnan(table[name]) for name in STATISTICS if name in table])
        if not filled.any():
            raise ValueError("data needs numbers in the rows that are fitted, and all of its means there are blank")
        for rows in (~trapped, trapped):
            if filled[rows].any():
                yield rows, MeansLikelihood(setups, only(rows))
        return

    timed = ~np.isnan(column(table, "time"))
    by_force = ~np.isnan(column(table, "end_force"))
    # The law of the end force is the quicker to find, but cannot say what an instrument does to times.
    if any((column(table, name)[trapped & timed] != INSTRUMENT[name]).any() for name in _OF_TIMES):
        by_force &= ~timed
    if by_force.any() and setup.observe == "tracking" and any(motor.step_size for motor in setup.team.motors):
        raise ValueError("a stepping motor leaves M on a ladder of forces, with no density: use observe='cargo'")
    rows_of: dict[type[Censored], np.ndarray] = {
        Times: ~trapped & timed,
        Lengths: ~trapped & ~timed,
        Forces: by_force,
        TimesInTrap: trapped & ~by_force,
    }
    for variable, rows in rows_of.items():
        if rows.any():
            yield rows, RunsLikelihood(variable(setups, only(rows)), trust_variance=noise_is_free)
