"""Rewrite the manual's tables of flags and keys from their declarations.

Run `python docs/refresh_tables.py`. Each table stands between `<!-- table NAME -->` and
`<!-- end -->`.
"""

import dataclasses
import inspect
import re
from pathlib import Path

from mcsim.experiments.experiment import Experiment
from mcsim.recipe.stage import Stage
from runs.cli.app import build_app
from runs.cli.flags.images import FlatFlags, ImageFlags
from runs.cli.flags.run import ConductFlags, ProtocolFlags, RunFlags
from runs.cli.flags.shared import CellFlags
from runs.config.layers import SETTINGS
from runs.values.cells import CELL_KEYS
from runs.values.experiments import EXPERIMENT_KEYS
from runs.values.images import IMAGE_KEYS

PAGES = [Path(__file__).with_name(name) for name in ("commands.md", "config.md")]


def listed(names):
    return ", ".join(f"`{name}`" for name in names)


def flags(*groups, command="simulate"):
    """The flags of these groups, with the help that the command shows."""
    arguments = build_app(command)[command].assemble_argument_collection(parse_docstring=True)
    helps = {argument.name: argument.parameter.help for argument in arguments}
    yield "flag", "meaning"
    for part in (part for group in groups for part in dataclasses.fields(group)):
        flag = "--" + part.name.replace("_", "-")
        yield f"`{flag}`", helps[flag]


def keys():
    plain = [key for key in SETTINGS if key not in (*IMAGE_KEYS, *EXPERIMENT_KEYS)]
    yield "where", "keys"
    yield "top", listed([*plain, "terms"])
    yield "top, [to read](images.md#reading-a-stack) a start or a reference", listed(IMAGE_KEYS)
    yield "top, overriding an [experiment's](experiments.md) stage", listed(EXPERIMENT_KEYS)
    yield "`[cell]`", listed(CELL_KEYS)


def stages():
    """Each stage's summary and keys, from its class and that class's docstring."""
    yield "`kind`", "what it does, and its keys"
    ours = [kind for kind in Stage.kinds.values() if kind.__module__.startswith("mcsim.")]
    for kind in sorted(ours, key=lambda kind: (issubclass(kind, Experiment), kind.__name__)):
        text = inspect.getdoc(kind)
        parts = [part for part in dataclasses.fields(kind) if part.init and part.repr]
        name = f"`{kind.__name__.lower()}`"
        if issubclass(kind, Experiment):
            yield name, listed(part.name for part in parts)
            continue
        helps = dict(re.findall(r"^    (\w+): (.*(?:\n        .*)*)", text, re.MULTILINE))
        described = " ".join(f"`{part.name}`: {helps[part.name]}" for part in parts)
        yield name, text.splitlines()[0] + " " + re.sub(r"\bNone\b", "`auto`", described)


TABLES = {
    "cell": lambda: flags(CellFlags),
    "run": lambda: flags(RunFlags, ConductFlags),
    "protocol": lambda: flags(ProtocolFlags),
    "image": lambda: flags(ImageFlags, FlatFlags, command="measure"),
    "keys": keys,
    "stages": stages,
}


def refreshed(text):
    """A page's text with today's tables."""

    def table(match):
        head, *rows = ("| " + " | ".join(row) + " |" for row in TABLES[match[1]]())
        lines = [head, "|---" * (head.count("|") - 1) + "|", *(" ".join(r.split()) for r in rows)]
        return "\n".join([f"<!-- table {match[1]} -->", *lines, "", "<!-- end -->"])

    return re.sub(r"<!-- table (\w+) -->.*?<!-- end -->", table, text, flags=re.DOTALL)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(refreshed(page.read_text("utf-8")), "utf-8")
