"""The options of `read_measurements`, as flags of `motorlib fit`."""

from collections.abc import Callable
from typing import Any

READING_OPTIONS = {
    "trap_force": ("PN", "the load, for a file with no column of forces"),
    "trap_stiffness": ("PN/NM", "of a stationary trap"),
    "frame_time": ("S", "the camera's interval, if times are whole frames; 0 says that they are exact"),
    "movie_end": ("S", "for points of tracks, the last frame's time; tracks that reach it are cut off"),
    "min_time": ("S", "the shortest run that is always seen; shorter ones are left out"),
    "time_limit": ("S", "the longest run kept, whenever it began; for a movie's end, give a column"),
    "min_length": ("NM", "the same as --min-time, for lengths"),
    "min_force": ("PN", "the same, for end forces"),
    "rows": ("FIRST:LAST", "read only these rows of the file, header included"),
    "sheet": ("SHEET", "of an xlsx file, by name or by number from 1; repeat it to pool sheets"),
    "decimal": ("MARK", "a point or a comma, where the file leaves it open"),
    "encoding": ("ENCODING", "such as cp1251, where the file leaves it open"),
}


def add_reading_flags(add: Callable[..., Any]) -> None:
    """Declare the flags through `add`, which is a parser's `add_argument`."""
    many: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    add("--column", dest="columns", **many, metavar="NAME=HEADER", help="a header or a letter: time=Dur length=C")
    add("--unit", dest="units", **many, metavar="NAME=UNIT", help="for a header without one: time=ms")
    add("--where", **many, metavar="HEADER=VALUE", help="keep only the rows that have this value")
    for name, (metavar, summary) in READING_OPTIONS.items():
        repeated = {"action": "append"} if name == "sheet" else {}
        add(f"--{name.replace('_', '-')}", **repeated, metavar=metavar, help=summary)
