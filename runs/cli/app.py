"""The `echinocyte` command: parses, calls one command, and turns its end into an exit status."""

import atexit
import contextlib
import difflib
import gc
import os
import re
import sys
import warnings
from collections.abc import Sequence

from cyclopts import App, CycloptsError, Parameter

from runs.cli.reports.report import Report
from runs.console.notes import collecting_warnings, note
from runs.console.signals import Stopped, raising_on_signals
from runs.files.json import to_json
from runs.version import program_version

# What each command does, and an example of its arguments.
COMMANDS = {
    "simulate": ("Find the 3D shape of a cell.", "--da0 1.8% --out out/cell"),
    "measure": ("Geometry, spicules and class of runs, meshes or stacks.", "out/cell"),
    "fit": (
        "Find the Δa₀ at which the model has an observed shape.",
        "cell.tif --voxel 0.11,0.11,0.3 --out out/fit",
    ),
    "experiment": (
        "Tweezers, pipette, swelling and more, beside your data.",
        "tweezers --preset healthy --forces 0:200:20 --out out/tweezers",
    ),
    "stability": ("Whether a run's shape is a minimum, and its softest modes.", "out/cell"),
    "spicule": ("Solve the axisymmetric theory of a spicule.", "--da0 0.018"),
    "compare": ("Set simulated spicules beside the theory's.", "out/cell"),
    "reproduce": ("Compute the paper's figures and check its claims.", "--out out/paper"),
    "resume": ("Go on with a stopped run, sweep or fit.", "out/cell --max-time 2h"),
    "sweep": (
        "Run a grid of parameters and seeds.",
        "--vary da0=0.016,0.018 --seeds 4 --out out/sweep",
    ),
    "render": ("Draw a picture, movie or page, or open a window.", "out/cell --out cell.png"),
    "convert": ("Write a mesh in another format.", "out/cell --out cell.ply"),
}


def build_app(asked: str | None = None) -> App:
    """The parser. Only the module of the command `asked` for is imported, for its full help."""
    app = App(
        name="echinocyte",
        help="Red-cell shapes from membrane mechanics.",
        help_format="plaintext",
        help_epilogue=_example(asked or "simulate"),
        version=program_version,
        default_parameter=Parameter(negative=(), json_list=False),  # a name may start with [
    )
    for order, (name, (summary, _)) in enumerate(COMMANDS.items()):
        target = f"runs.cli.commands.{name}:{name}"
        app.command(target, name=name, sort_key=order, help=None if name == asked else summary)
    return app


def _example(name: str) -> str:
    return f"Example: echinocyte {name} {COMMANDS[name][1]}"


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command line, and return its exit status."""
    if arguments is None:
        _spare_the_collector()
        # No matrix here is large enough to gain from BLAS's threads, which spin after each call.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    tokens = list(sys.argv[1:] if arguments is None else arguments)
    as_json = "--json" in tokens
    try:
        with raising_on_signals(), collecting_warnings():
            report = _dispatch(tokens)
    except (Exception, KeyboardInterrupt) as error:
        if os.environ.get("ECHINOCYTE_TRACEBACK"):
            raise
        status, message = _explain(error, tokens)
        note(message if status > 2 else f"error: {message}")
        report = Report({"error": message, "exit_status": status}, status=status)
    if report is None:
        return 0
    try:
        if as_json:
            print(to_json(report.data), flush=True)
        else:
            report.show()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return report.status


def _spare_the_collector() -> None:
    """Searching the libraries' objects for garbage, as they load and at exit, takes a second."""
    young, middle, old = gc.get_threshold()
    gc.set_threshold(young, middle, 30 * old)
    atexit.register(gc.freeze)


def _dispatch(tokens: list[str]) -> Report | None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # µ and Δ must not end a run on a legacy code page
            stream.reconfigure(errors="backslashreplace")
    warnings.filterwarnings("ignore", "Glyph .* missing")  # the picture shows a box in its place
    asked = tokens[0] if tokens and tokens[0] not in ("--help", "-h", "--version") else None
    if asked is not None and asked not in COMMANDS:
        near = difflib.get_close_matches(asked.lower(), [*COMMANDS, "--help", "--version"], n=1)
        hint = f"Did you mean {near[0]!r}?" if near else f"Choose one of {', '.join(COMMANDS)}."
        raise CycloptsError(msg=f"There is no command {asked!r}. {hint}")
    tokens = [os.path.join(".", word) if _is_dashed_path(word) else word for word in tokens]
    command, bound, _ = build_app(asked).parse_args(tokens, print_error=False, exit_on_error=False)
    if not command.__module__.startswith("runs."):  # --help or --version
        command(*bound.args, **bound.kwargs)
        return None
    with contextlib.redirect_stdout(sys.stderr):  # only the report goes to standard output
        report: Report = command(*bound.args, **bound.kwargs)
    return report


def _is_dashed_path(word: str) -> bool:
    """Whether this is a file such as -1.tif, which `*.tif` may give, and no flag or number."""
    flag = re.fullmatch(r"--[a-z0-9-]*(=.*)?|-h?|-[\d.]+", word)
    return word.startswith("-") and not flag and os.path.exists(word)


def _explain(error: BaseException, tokens: list[str]) -> tuple[int, str]:
    """The exit status and the message for whatever ended a command."""
    if isinstance(error, KeyboardInterrupt):
        return error.status if isinstance(error, Stopped) else 130, str(error) or "Stopped."
    if isinstance(error, CycloptsError):
        command = " ".join(["echinocyte", *(t for t in tokens[:1] if t in COMMANDS)])
        return 2, f"{' '.join(str(error).split())}\nSee `{command} --help`."
    from energy import ComputationError, InputError

    if isinstance(error, InputError | ComputationError):
        return 2 if isinstance(error, InputError) else 1, str(error)
    if isinstance(error, MemoryError):
        return 1, "The machine ran out of memory; use fewer vertices, or a larger machine."
    if isinstance(error, OSError) and error.strerror:
        wrong_path = FileNotFoundError | NotADirectoryError | IsADirectoryError | FileExistsError
        status = 2 if isinstance(error, wrong_path | PermissionError) else 1
        remedy = "check the path" if status == 2 else "mend that and try again"
        return status, f"{error.filename or 'Input or output'}: {error.strerror}; {remedy}."
    cause = (str(error).strip().splitlines() or [""])[0]
    return 1, (
        f"{type(error).__name__}: {cause}\n"
        "This is a fault in echinocyte; ECHINOCYTE_TRACEBACK=1 shows where, for a bug report."
    )
