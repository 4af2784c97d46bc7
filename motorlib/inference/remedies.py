"""How a message names an option of `wb.read_measurements`, both for Python and for `motorlib fit`."""

import shlex
from typing import Any

PEAK_FORCES = (
    "A team's peak force is not its end force, since its motors let go one by one and the last bears less. "
    "A fit takes the force at which each run ends, as end_force"
)
_FLAGS = {"columns": "column", "units": "unit"}


def remedy(argument: str, value: Any) -> str:
    """Return an argument and its flag as text, such as `columns={'time': 'Dur'} (--column time=Dur)`."""
    flag = _FLAGS.get(argument, argument.replace("_", "-"))
    words = [str(value)]
    if isinstance(value, dict):
        lists = {name: each if isinstance(each, list) else [each] for name, each in value.items()}
        words = [f"{name}={label}" for name, labels in lists.items() for label in labels]
    return f"{argument}={value!r} (--{flag} {shlex.join(words)})"
