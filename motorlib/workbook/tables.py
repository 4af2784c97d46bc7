"""Results side by side."""

from collections.abc import Iterable, Mapping

from ..display import Table, with_error
from ..model.statistics import UNITS, Statistics

__all__ = ["Table", "compare", "with_error"]


def compare(columns: Mapping[str, Statistics], statistics: Iterable[str] = UNITS) -> Table:
    """A column for each prediction or estimate, with standard errors where there are any."""

    def entry(result: Statistics, name: str) -> str:
        return with_error(getattr(result, name), getattr(getattr(result, "errors", None), name, None))

    rows = [[name, UNITS[name], *(entry(result, name) for result in columns.values())] for name in statistics]
    notes = [f"{label}: {note}" for label, result in columns.items() for note in getattr(result, "warnings", ())]
    return Table(["statistic", "unit", *columns], rows, notes)
