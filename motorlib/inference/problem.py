"""What a fit has to solve, checked before any work: its experiments, their likelihoods and the free parameters."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model.laws import Array
from ..model.setup import Setup
from .clocks import Clock, Forces, Lengths, Times, TimesInTrap
from .columns import INSTRUMENT, STATISTICS, column, of_single_runs
from .free import Parameter, free_parameters
from .likelihood import Joint, Likelihood, Part
from .means import MeansLikelihood
from .runs import RunsLikelihood
from .search import Search
from .table import checked_columns

_OF_TIMES = ("cut_off", "min_time", "frame_time", "time_limit")
_NOISE = {"diffusivity", "step_size", "backstep_rate"}  # a motor's numbers that only the scatter of lengths can give


@dataclass(frozen=True)
class Problem:
    """Each experiment is a set-up with its table."""

    setups: list[Setup]
    tables: list[dict[str, Array]]
    search: Search
    notes: list[str]


def checked_problem(team: Any, data: Any, free: str | Iterable[str], observe: Any, start: Any) -> Problem:
    """Whatever `fit` refuses of these arguments is refused here."""
    experiments = _experiments(team=team, data=data, observe=observe, start=start)
    setups = [Setup(each["team"], each["start"], each["observe"]) for each in experiments]
    teams = [setup.team for setup in setups]
    parameters = free_parameters(teams, free)
    tables, parts, notes, first = [], list[Part](), list(_sharing(setups, parameters)), 0
    for k, (setup, experiment) in enumerate(zip(setups, experiments, strict=True)):
        motors = range(first, first := first + len(setup.team.motors))
        varied = {parameter.path[0] for parameter in parameters if set(parameter.motors) & set(motors)}
        try:
            table, said = checked_columns(experiment["data"], setup)
            parts += [Part(k, *part) for part in _likelihoods(setup, table, varied)]
        except (TypeError, ValueError) as error:
            raise type(error)(about(k, len(setups), str(error))) from None
        tables.append(table)
        notes += [about(k, len(setups), note) for note in said]
    return Problem(setups, tables, Search(teams, parameters, Joint(parts)), notes)


def about(experiment: int, count: int, text: str) -> str:
    """A message that says which experiment it is about, if there are several."""
    return f"Experiment {experiment + 1}: {text}" if count > 1 else text


def _experiments(**given: Any) -> list[dict[str, Any]]:
    """A list has an entry for each experiment, and any other value holds for all. So do a `start`'s flags."""
    lists = {name: value for name, value in given.items() if isinstance(value, list | tuple)}
    if not any(isinstance(each, Sequence | np.ndarray) for each in lists.get("start", ())):
        lists.pop("start", None)
    counts = {name: len(value) for name, value in lists.items()}
    count = counts.get("data", 1)
    if not count or set(counts.values()) - {count}:
        found = ", ".join(f"{size} for {name}" for name, size in ({"data": 1} | counts).items())
        raise ValueError(
            "a joint fit takes a list of tables as data, and for each of team, observe and start either one value or "
            f"a list as long. There are {found}"
        )
    return [given | {name: value[k] for name, value in lists.items()} for k in range(count)]


def _sharing(setups: list[Setup], parameters: list[Parameter]) -> Iterator[str]:
    """In a joint fit, names say which motors are the same. Say where the free parameters go against them."""
    names = [motor.name for setup in setups for motor in setup.team.motors]
    across = [parameter.name for parameter in parameters if len({names[i] for i in parameter.motors}) > 1]
    if across and len(setups) > 1:
        yield (
            f"Motors of different names share one value of {', '.join(across)}. "
            f"For the motors of one name alone, free {names[0]}.{across[0]}."
        )


def _likelihoods(setup: Setup, table: dict[str, Array], varied: set[str]) -> Iterator[tuple[np.ndarray, Likelihood]]:
    """`varied` has the names of those fields of the team's motors that are free."""
    size, trapped = len(setup.team.motors), column(table, "trap_stiffness") > 0
    if size > (2 if of_single_runs(table) else 3):
        raise ValueError(f"a fit takes single runs of one or two motors, and means of up to three, not {size} motors")
    if not of_single_runs(table):
        filled = np.logical_or.reduce([~np.isnan(table[name]) for name in STATISTICS if name in table])
        if not filled.any():
            raise ValueError("data needs numbers in the rows that are fitted, and all of its means there are blank")
        for rows in (~trapped, trapped):
            if filled[rows].any():
                yield rows, MeansLikelihood(setup, {name: values[rows] for name, values in table.items()})
        return
    timed, forced = (~np.isnan(column(table, name)) for name in ("time", "end_force"))
    # The law of the end force is the quicker to find, but cannot say what an instrument does to times.
    if any((column(table, name)[trapped & timed] != INSTRUMENT[name]).any() for name in _OF_TIMES):
        forced &= ~timed
    if forced.any() and setup.observe == "tracking" and any(motor.step_size for motor in setup.team.motors):
        raise ValueError("a stepping motor leaves M on a ladder of forces, with no density: use observe='cargo'")
    clocks: dict[type[Clock], np.ndarray] = {Times: ~trapped & timed, Lengths: ~trapped & ~timed}
    for clock, rows in (clocks | {Forces: forced, TimesInTrap: trapped & ~forced}).items():
        if rows.any():
            own = {name: values[rows] for name, values in table.items()}
            yield rows, RunsLikelihood(clock(setup, own), trust_variance=bool(varied & _NOISE))
