"""Reading a YAML parameter file as editors really save it, and writing one."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

import yaml

from ..model.team import Team
from ..workbook.inputs.parameters import DEFAULTS, OPTIONAL
from ..workbook.inputs.parsing import NO_SPACE, describe, missing_space
from ..workbook.inputs.text import Placed, letters
from .text import decode, read_bytes

MAX_BYTES = 1_000_000  # of the file, and of what its aliases expand to
MAX_DEPTH = 50
_TAG = "tag:yaml.org,2002:"
_PLAIN_TAGS = {_TAG + kind for kind in ("str", "int", "float", "bool", "null", "timestamp", "value", "seq", "map")}


class PlacedText(Placed, str):
    """A single value, exactly as it was typed."""


class PlacedList(Placed, list[Any]):
    """A list, placed at its first line."""


class PlacedDict(Placed, dict[Any, Any]):
    """A mapping, placed at its first line."""


P = TypeVar("P", bound=Placed)


class _Loader(yaml.SafeLoader):
    """Reads numbers in decimal. YAML 1.1 makes 010 eight and 1:30 ninety, and takes 1e-3 and -.5 for text."""


def _decimal(_: Any, node: Any) -> Any:
    """Return a node's text as a decimal number, or unchanged if it is none, as with a date or `1:30`."""
    try:
        return int(node.value) if node.tag.endswith("int") else float(re.sub(r"(?i)\.(?=inf|nan)", "", node.value))
    except ValueError:
        return node.value


for _kind in ("int", "float", "timestamp"):
    _Loader.add_constructor(_TAG + _kind, _decimal)
_Loader.add_implicit_resolver(_TAG + "int", re.compile(r"[-+]?\d+$"), list("-+0"))
_Loader.add_implicit_resolver(
    _TAG + "float", re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"), list("-+.0123456789")
)


def read_parameters(path: Path | str, declared: Iterable[str] = ()) -> dict[str, Any]:
    """Return the parameters in a YAML file, by name.

    Those that `settings` takes stay as typed and know their lines, since only `settings` can tell a name from a
    number. The rest are for a user's own notebook, and have YAML's types, as do any of `OPTIONAL` that it has
    `declared`.
    """
    text = decode(read_bytes(path, MAX_BYTES))
    lines = [line.rstrip() for line in text.replace("\N{NO-BREAK SPACE}", " ").splitlines()]
    if not any(lines):
        raise ValueError(f"{path} is empty: expected lines of `name: value`, such as `trap_force: 5`")
    shared = set(map(letters, DEFAULTS)) - (set(map(letters, OPTIONAL)) & set(map(letters, declared)))
    try:
        return _Document("\n".join(lines).rstrip(), path).parameters(shared)
    except yaml.MarkedYAMLError as error:
        line, problem = _explain(error, lines)
    except yaml.reader.ReaderError as error:
        line = "\n".join(lines).count("\n", 0, error.position) + 1
        problem = f"the character U+{error.character:04X} does not belong in text; is this a parameter file?"
    except RecursionError:
        raise ValueError(f"{path}: values may be nested at most {MAX_DEPTH} deep") from None
    raise ValueError(f"{path}, line {line}: {problem}")


class _Document:
    """Turns YAML's nodes into values. It raises YAML's own kind of error, which carries a line."""

    def __init__(self, text: str, path: Path | str):
        self.text = text
        self.path = path
        self.sizes: dict[yaml.Node, int] = {}

    def parameters(self, shared: set[str]) -> dict[str, Any]:
        """Return the file's entries. Those with `shared` names stay as typed, and know their lines."""
        try:
            roots = [root for root in yaml.compose_all(_without_tabs(self.text), _Loader) if root.tag != _TAG + "null"]
        except (OverflowError, ValueError):  # PyYAML's, for an escape such as "\U99999999"
            line = self.text.partition("\\U")[0].count("\n") + 1
            raise ValueError(f"{self.path}, line {line}: this is not valid YAML") from None
        if not roots:
            return {}
        if len(roots) > 1:
            raise _refusal(roots[1], "a second document starts here; remove the `---` above it")
        if not isinstance(roots[0], yaml.MappingNode):
            raise _refusal(roots[0], "expected lines of `name: value`, such as `trap_force: 5`")
        self.check(roots[0], 0)
        entries = self.entries(roots[0]).items()
        return {
            key: self.as_typed(node, key) if letters(key) in shared else self.as_yaml(node) for key, node in entries
        }

    def check(self, node: yaml.Node, depth: int) -> int:
        """Return a node's size with its aliases written out. Refuse one too large, too deep or with a key twice."""
        if depth > MAX_DEPTH:
            raise _refusal(node, f"values may be nested at most {MAX_DEPTH} deep, and none may contain itself")
        if node not in self.sizes:
            if isinstance(node, yaml.ScalarNode):
                size = len(node.value)
            else:
                children = node.value
                if isinstance(node, yaml.MappingNode):
                    _check_keys(node)
                    children = [child for entry in node.value for child in entry]
                size = sum(self.check(child, depth + 1) for child in children)
            if size > MAX_BYTES:
                raise _refusal(node, f"with its aliases written out, a file may hold at most {MAX_BYTES:,} characters")
            self.sizes[node] = size + 1
        return self.sizes[node]

    def entries(self, node: yaml.MappingNode) -> dict[str, yaml.Node]:
        """Return a mapping's entries, with those of `<<: *other` merged in where it has none of that name."""
        _Loader("").flatten_mapping(node)
        return {self.placed(PlacedText(key.value), key): value for key, value in node.value}

    def as_typed(self, node: yaml.Node, name: str) -> Any:
        """Return the value of the parameter `name` as text, or lists and mappings of text, each knowing its line."""
        if node.tag not in _PLAIN_TAGS:
            raise _refusal(node, f"{name} cannot have the tag {node.tag}; put text that starts with ! in quotes")
        if isinstance(node, yaml.MappingNode):
            entries = {key: self.as_typed(value, key) for key, value in self.entries(node).items()}
            return self.placed(PlacedDict(entries), node)
        if isinstance(node, yaml.SequenceNode):
            if letters(name) != "start":
                _check_commas(node, self.text)
            return self.placed(PlacedList(self.as_typed(item, name) for item in node.value), node)
        return self.placed(PlacedText(node.value), node)

    def as_yaml(self, node: yaml.Node) -> Any:
        """Return a node's value with YAML's own types."""
        try:
            return yaml.load(yaml.serialize(node), _Loader)
        except (KeyError, TypeError, AttributeError):  # PyYAML's, for a value such as `!!bool maybe`
            raise _refusal(node, "a value here does not fit its !! tag") from None
        except yaml.MarkedYAMLError as error:  # its line is not the file's
            raise _refusal(node, str(error.problem)) from None

    def placed(self, value: P, node: yaml.Node) -> P:
        """Return `value`, marked with the file and the line of `node`."""
        value.place = f"{self.path}, line {node.start_mark.line + 1}"
        return value


def _without_tabs(text: str) -> str:
    """Return the text with spaces for tabs, which PyYAML refuses. Tabs in quotes stay, and any that indent fail."""
    signs, depth = list(text.replace("\t", " ")), 0
    for token in yaml.scan("".join(signs)) if "\t" in text else ():
        start, end = token.start_mark, token.end_mark
        before = "" if depth else text[start.index - start.column : start.index]
        if "\t" in before and before.isspace():  # how deep it indents depends on the editor
            raise yaml.MarkedYAMLError(problem="indent with spaces, not tabs", problem_mark=start)
        depth += isinstance(token, yaml.FlowSequenceStartToken | yaml.FlowMappingStartToken)
        depth -= isinstance(token, yaml.FlowSequenceEndToken | yaml.FlowMappingEndToken)
        if depth > MAX_DEPTH:
            raise RecursionError
        if isinstance(token, yaml.ScalarToken) and token.style in ("'", '"'):
            signs[start.index : end.index] = text[start.index : end.index]
    return "".join(signs)


def _refusal(node: yaml.Node, problem: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)


def _check_keys(node: yaml.MappingNode) -> None:
    """Refuse a mapping in which a key is repeated, or is not a plain name."""
    seen = set()
    for key, _ in node.value:
        if not isinstance(key, yaml.ScalarNode):
            raise _refusal(key, "expected a name before the colon")
        if key.value in seen:
            raise _refusal(key, f"{key.value} is given twice")
        seen.add(key.value)


def _check_commas(node: yaml.SequenceNode, text: str) -> None:
    """Refuse a list that seems to have decimal commas, such as [0,5, 1, 1,5], which YAML reads as five numbers."""
    items = re.split(r",\s+", text[node.start_mark.index : node.end_mark.index].strip("[] "))
    paired = [item for item in items if "," in item]
    if paired and len(items) > 1 and all(re.fullmatch(r"[-+−]?\d+(,\d+)?( ?[^\W\d][^,]*)?", item) for item in items):
        problem = f"{paired[0]} could have a decimal comma or be two numbers; use a point, or a space after the comma"
        raise _refusal(node, problem)


def _explain(error: yaml.MarkedYAMLError, lines: list[str]) -> tuple[int, str]:
    """Return the number of the line that caused a YAML error, and the problem in plain words.

    YAML notices a missing space, bracket or quote only on a later line.
    """
    noticed = error.problem_mark.line if error.problem_mark else 0
    if re.search("mapping values|expected", str(error.problem)):
        for index, line in enumerate(lines[: noticed + 1]):
            slip = NO_SPACE.match(line.lstrip(" -")[:100])
            if slip:
                return index + 1, missing_space(slip)
    problem = str(error.problem)
    if "mapping values" in problem:
        problem = "unexpected colon: check the indentation here and on the line above, and quote text that has a colon"
    elif "expected <block end>" in problem:
        problem = "this does not line up with the lines above it, or follows a closing bracket or quote"
    elif "expected ':'" in problem and error.context_mark:
        return error.context_mark.line + 1, "expected `name: value`"
    elif error.context_mark and re.search("flow|quoted", str(error.context)):
        return error.context_mark.line + 1, f"a bracket or quote that opens here is not closed properly ({problem})"
    return noticed + 1, problem


class _Dumper(yaml.SafeDumper):
    def represent_float(self, data: float) -> yaml.ScalarNode:
        node = super().represent_float(data)
        if re.fullmatch(r"-?[1-9]\d*\.\d{3}", node.value):  # 1.234 could be taken for 1234
            node.value += "0"
        return node


_Dumper.add_representer(float, _Dumper.represent_float)


def parameter_text(team: Team, comment: str = "", **others: Any) -> str:
    """Return a parameter file that gives `team` back exactly, headed by `comment`, with `others` such as `observe`."""
    motors = [describe(motor) for motor in team.motors]
    if any(isinstance(law, dict) and law["law"] == "custom" for motor in motors for law in motor.values()):
        raise ValueError("a parameter file cannot hold a Python function: use a built-in law, such as Tabulated")
    printable = ("".join(filter(str.isprintable, line)) for line in comment.splitlines())
    head = "".join(f"# {line}".rstrip() + "\n" for line in printable)
    numbers = {name: value for name, value in vars(team).items() if value or name != "trap_stiffness"}
    parameters = numbers | {"motors": motors} | others
    legible = all(motor.name.isprintable() for motor in team.motors)  # or else escapes keep a name's odd spaces
    style: dict[str, Any] = {"sort_keys": False, "default_flow_style": None, "allow_unicode": legible, "width": 10_000}
    return head + yaml.dump(parameters, Dumper=_Dumper, **style)
