"""The flags of the parameters that `energy.parameters.parameter` declares.

They are read from the source, since importing their classes would make the help take seconds.
"""

import ast
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, NamedTuple, TypeVar

from cyclopts import Parameter

T = TypeVar("T", bound=type)

_METAVARS = {"Sequence": "LIST", "int": "N", "str": "NAME", "float": "X"}


class Flag(NamedTuple):
    """One declaration, with the name of its class in lower case and the first word of its type."""

    name: str
    owner: str
    kind: str
    help: str


def declared_flags(package: str, pattern: str) -> list[Flag]:
    """Those of the classes in the package's files that match the pattern."""
    spec: Any = find_spec(package)
    flags = []
    for path in sorted(Path(spec.origin).parent.glob(pattern)):
        classes = [n for n in ast.parse(path.read_bytes()).body if isinstance(n, ast.ClassDef)]
        for owner, line in ((node, line) for node in classes for line in node.body):
            match line:
                case ast.AnnAssign(ast.Name(name), hint, ast.Call(ast.Name("parameter")) as call):
                    given = dict(zip(("default", "help", "unit"), call.args, strict=False))
                    given |= {k.arg: k.value for k in call.keywords if k.arg in ("help", "unit")}
                    text = _help(**{key: ast.literal_eval(node) for key, node in given.items()})
                    kind = ast.unparse(hint).replace("[", " ").split()[0]
                    flags.append(Flag(name, owner.name.lower(), kind, text))
    return flags


def _help(default: Any, help: str, unit: str = "") -> str:
    if default in (None, ()) or isinstance(default, bool):
        return help + f" In {unit}." * bool(unit)
    return f"{help} Default {str(default).removesuffix('.0')} {unit}".rstrip() + "."


def with_flags(flags: Sequence[Flag], **after: str) -> Callable[[T], T]:
    """Give a class these fields, before `dataclass`. `after` says which flag its own ones follow.

    The helps of flags that share a name are joined.
    """

    def add(group: T) -> T:
        hints = dict(group.__annotations__)
        for flag in flags:
            text = " ".join(other.help for other in flags if other.name == flag.name)
            if flag.kind == "bool":
                hints[flag.name] = Annotated[bool | None, Parameter(help=text)]
            else:
                how = Parameter(help=text, allow_leading_hyphen=True, metavar=_METAVARS[flag.kind])
                hints[flag.name] = Annotated[str | None, how]
            setattr(group, flag.name, None)
        order = [name for name in hints if name not in after]
        for name, before in after.items():
            order.insert(order.index(before) + 1, name)
        group.__annotations__ = {name: hints[name] for name in order}
        return group

    return add
