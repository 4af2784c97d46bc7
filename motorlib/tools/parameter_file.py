"""Reading a YAML parameter file as editors really save it, and writing one."""

import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

from ..model.team import Team
from ..workbook.inputs.parameters import DEFAULTS, OPTIONAL
from ..workbook.inputs.parsing import NO_SPACE, describe, missing_space
from ..workbook.inputs.text import PlacedDict, PlacedList, PlacedText, decode, letters, placed, read_bytes

MAX_BYTES = 1_000_000  # of the file, and of what its aliases expand to
MAX_DEPTH = 50
_TAG = "tag:yaml.org,2002:"
_PLAIN_TAGS = {_TAG + kind for kind in ("str", "int", "float", "bool", "null", "timestamp", "value", "seq", "map")}


class _Loader(yaml.SafeLoader):
    """Reads numbers in decimal. YAML 1.1 makes 010 eight and 1:30 ninety, and takes 1e-3 and -.5 for text."""


def _decimal(_: Any, node: Any) -> Any:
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
    """The parameters in a file.

    Those that `settings` takes stay as typed and know their lines, since only `settings` can tell a name from a
    number. The rest are for a user's own notebook, and have YAML's types, as do any of `OPTIONAL` that it has
    `declared`.
    """
    text, guessed = decode(read_bytes(path, MAX_BYTES), path)
    lines = [line.rstrip() for line in text.replace("\N{NO-BREAK SPACE}", " ").splitlines()]
    if not any(lines):
        raise ValueError(f"{path} is empty: expected lines of `name: value`, such as `trap_force: 5`")
    shared = set(map(letters, DEFAULTS)) - (set(map(letters, OPTIONAL)) & set(map(letters, declared)))
    try:
        return _Document("\n".join(lines).rstrip(), path, guessed).parameters(shared)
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

    def __init__(self, text: str, path: Path | str, guessed: set[str]):
        self.text, self.path, self.guessed = text, path, guessed
        self.sizes: dict[yaml.Node, int] = {}

    def parameters(self, shared: set[str]) -> dict[str, Any]:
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
        """Look at each node once, however many aliases repeat it, and return its size with them all written out."""
        if depth > MAX_DEPTH:
            raise _refusal(node, f"values may be nested at most {MAX_DEPTH} deep, and none may contain itself")
        if node not in self.sizes:
            if isinstance(node, yaml.ScalarNode):
                self.check_code_page(node)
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

    def check_code_page(self, node: yaml.ScalarNode) -> None:
        """A comment may be in any code page. A value is read in the Western one, if it looks Western."""
        unsure = self.guessed.intersection(node.value) - set("²³¹×")  # signs in numbers, which are checked later
        if unsure and (not all(map(str.isalpha, unsure)) or re.search(r"[^\0-\x7f]{3}", node.value)):
            raise _refusal(node, "this is in neither UTF-8 nor Windows-1252; save the file as UTF-8")
        if unsure:
            advice = f"read {node.value!r} as Windows-1252; if that is wrong, save the file as UTF-8"
            warnings.warn(f"{self.place(node)}: {advice}", stacklevel=1)

    def entries(self, node: yaml.MappingNode) -> dict[str, yaml.Node]:
        """With those of `<<: *other` merged in, under the mapping's own."""
        merged, own = dict[str, yaml.Node](), dict[str, yaml.Node]()
        for key, value in node.value:
            if key.tag != _TAG + "merge":
                own[placed(PlacedText(key.value), self.place(key))] = value
                continue
            for other in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                if not isinstance(other, yaml.MappingNode):
                    raise _refusal(other, "<< merges a mapping, or a list of them")
                merged = self.entries(other) | merged
        return merged | own

    def as_typed(self, node: yaml.Node, name: str) -> Any:
        if node.tag not in _PLAIN_TAGS:
            raise _refusal(node, f"{name} cannot have the tag {node.tag}; put text that starts with ! in quotes")
        if isinstance(node, yaml.MappingNode):
            entries = {key: self.as_typed(value, key) for key, value in self.entries(node).items()}
            return placed(PlacedDict(entries), self.place(node))
        if isinstance(node, yaml.SequenceNode):
            if letters(name) != "start":
                _check_commas(node, self.text)
            return placed(PlacedList(self.as_typed(item, name) for item in node.value), self.place(node))
        return placed(PlacedText(node.value), self.place(node))

    def as_yaml(self, node: yaml.Node) -> Any:
        try:
            return yaml.load(yaml.serialize(node), _Loader)
        except (KeyError, TypeError, AttributeError):  # PyYAML's, for a value such as `!!bool maybe`
            raise _refusal(node, "a value here does not fit its !! tag") from None
        except yaml.MarkedYAMLError as error:  # its line is not the file's
            raise _refusal(node, str(error.problem)) from None

    def place(self, node: yaml.Node) -> str:
        return f"{self.path}, line {node.start_mark.line + 1}"


def _without_tabs(text: str) -> str:
    """PyYAML refuses a tab that stands for a space. Those in quotes stay, and those that indent are refused here."""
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
    seen = set()
    for key, _ in node.value:
        if not isinstance(key, yaml.ScalarNode):
            raise _refusal(key, "expected a name before the colon")
        if key.value in seen:
            raise _refusal(key, f"{key.value} is given twice")
        seen.add(key.value)


def _check_commas(node: yaml.SequenceNode, text: str) -> None:
    """To YAML, [0,5, 1, 1,5] is five numbers."""
    items = re.split(r",\s+", text[node.start_mark.index : node.end_mark.index].strip("[] "))
    paired = [item for item in items if "," in item]
    if paired and len(items) > 1 and all(re.fullmatch(r"[-+−]?\d+(,\d+)?( ?[^\W\d][^,]*)?", item) for item in items):
        problem = f"{paired[0]} could have a decimal comma or be two numbers; use a point, or a space after the comma"
        raise _refusal(node, problem)


def _explain(error: yaml.MarkedYAMLError, lines: list[str]) -> tuple[int, str]:
    """YAML notices a missing space, bracket or quote only on a later line."""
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
    """A parameter file that gives `team` back exactly, with `comment` at its head and `others`, such as `observe`."""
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
