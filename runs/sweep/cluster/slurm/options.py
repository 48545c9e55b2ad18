"""What a sweep asks of a SLURM queue. None of it changes a result, and none of it is stored."""

import math
import re
import shlex
import socket
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from energy.errors import InputError, require_count
from energy.units.quantities import is_auto, parse_count, parse_seconds, split_quantity
from runs.console.pasting import flag_words
from runs.values.cells import known_keys, parse_switch

_MOST = {"jobs": 10_000, "job_cores": 1024, "port": 65_535}
_MEBIBYTES = {"m": 1, "g": 1024, "t": 1024**2}
_LEAST_MEBIBYTES = 100
_COMMANDS = ("sbatch", "job_setup", "job_python")  # these can make a job run any program
# With these, sbatch would not start one job that runs the workers and that squeue lists.
_UNFIT_SBATCH = re.compile(r"--(?:array|clusters?|quiet|test-only|wait|wrap)(?![\w-])|-[aMQW]")


@dataclass(frozen=True, kw_only=True)
class QueueOptions:
    """The keys of a config's `[slurm]` table. None leaves the choice to the queue.

    Attributes:
        partition: Of the jobs.
        account: That the jobs are charged to.
        jobs: How many are kept in the queue.
        job_time: The limit of each, in whole minutes.
        job_cores: Of each.
        job_memory: Of each, in MiB.
        sbatch: More options of sbatch.
        job_setup: Shell commands that a job runs before its workers.
        job_python: The workers' interpreter; None is this one.
        interface: The network interface of this machine that the jobs connect to.
        host: The same, as a name or an address.
        port: That the jobs connect to; None takes a free one.
    """

    partition: str | None = None
    account: str | None = None
    jobs: int = 4
    job_time: int = 60
    job_cores: int = 1
    job_memory: int | None = None
    sbatch: tuple[str, ...] = ()
    job_setup: tuple[str, ...] = ()
    job_python: str | None = None
    interface: str | None = None
    host: str | None = None
    port: int | None = None

    def flags(self) -> list[str]:
        """The words of a command line that asks for the same."""
        words = ["--slurm"]
        for field in fields(self):
            if (value := getattr(self, field.name)) != field.default:
                unit = {"job_time": "min", "job_memory": "MB"}.get(field.name, "")
                for item in value if isinstance(value, tuple) else [value]:
                    words += flag_words(field.name, f"{item}{unit}")
        return words

    def workers_per_job(self, threads: int) -> int:
        """How many runs of this many threads a job holds at a time."""
        if threads > self.job_cores:
            raise InputError(
                f"A run of {threads} threads does not fit in a job; give --job-cores {threads}."
            )
        return self.job_cores // threads

    def address(self) -> str:
        """The one address of this machine to listen on.

        Dask is never left to choose: it would listen on every interface, and would look for its
        own address by opening a socket towards a public one.
        """
        from distributed.utils import get_ip_interface

        host = self.host or socket.gethostname()
        try:
            address = (
                get_ip_interface(self.interface) if self.interface else socket.gethostbyname(host)
            )
            if address == "0.0.0.0":
                raise ValueError("that is every address of this machine")
            socket.create_server((address, self.port or 0)).close()
        except (OSError, ValueError) as error:
            raise InputError(
                f"The sweep cannot listen on {self.interface or host} ({error}). Give the --host "
                "or the --interface at which the nodes reach this machine"
                f"{', and a free --port' if self.port else ''}."
            ) from None
        return address


def queue_options(stored: object, asked: object) -> QueueOptions | None:
    """The options that were `asked` for, over those `stored` in a config. None means no queue.

    Each of the two is a table of options, true, false or None.
    """
    below, above = _table(stored), _table(asked)
    if above is None and (asked is not None or below is None):
        return None
    if above is None and (commands := [key for key in _COMMANDS if key in (below or {})]):
        raise InputError(
            f"The config's [slurm] table has {commands[0]}, which can run any command. "
            "If you trust it, add --slurm (in Python, slurm=True)."
        )
    below, above = below or {}, above or {}
    if above.keys() & {"host", "interface"}:
        below = {key: value for key, value in below.items() if key not in ("host", "interface")}
    table = below | above
    if table.keys() >= {"host", "interface"}:
        raise InputError("Both host and interface are given; keep one.")
    given = {key: value for key, value in table.items() if value is not None and not is_auto(value)}
    return QueueOptions(**{key: _parse(key, value) for key, value in given.items()})


def _table(value: object) -> dict[str, Any] | None:
    if isinstance(value, Mapping):
        return known_keys("[slurm]", value, [field.name for field in fields(QueueOptions)])
    return {} if value is not None and parse_switch("slurm", value) else None


def _parse(key: str, value: Any) -> Any:
    if key in _MOST:
        count = parse_count(key, value)
        require_count(key, count, 1, _MOST[key])
        return count
    if key == "job_time":
        return _minutes(value)
    if key == "job_memory":
        return _mebibytes(value)
    if key in ("sbatch", "job_setup"):
        items = value if isinstance(value, list | tuple) else [value]
        lines = tuple(_line(key, item) for item in items)
        for line in lines if key == "sbatch" else ():
            _require_fit(line)
        return lines
    text = _line(key, value)
    if key != "job_python" and not re.fullmatch(r"[\w.,:@+/-]+", text):
        raise InputError(f"{key} is {value!r}; give a name, with no spaces or quotes.")
    return text


def _require_fit(option: str) -> None:
    if not option.startswith("-"):
        raise InputError(f"sbatch is {option!r}; give an option of sbatch, as --qos=long.")
    try:
        words = shlex.split(option, comments=True)
    except ValueError:
        raise InputError(f"sbatch is {option!r}; close its quotation marks.") from None
    for unfit in filter(None, map(_UNFIT_SBATCH.match, words)):
        raise InputError(f"A sweep cannot follow jobs with {unfit[0]}; leave that out.")


def _line(key: str, value: object) -> str:
    text = str(value).strip()
    if isinstance(value, bool | Mapping | list | tuple) or not text or not text.isprintable():
        raise InputError(f"{key} is {value!r}; give one line of text.")
    return text


def _minutes(value: object) -> int:
    seconds = parse_seconds("job_time", value)
    if not 60 <= seconds <= 365 * 86_400:
        raise InputError(
            f"job_time is {value!r}, and a bare number means seconds; "
            "give between a minute and a year, as 30min, 2h or 1-12:00:00."
        )
    return math.ceil(seconds / 60)


def _mebibytes(value: object) -> int:
    """SLURM counts in powers of 1024 however the unit is spelt, and so does this."""
    amount, unit = split_quantity("job_memory", str(value))
    prefix = re.fullmatch(r"([mgt])(?:i?b)?", unit.casefold())
    if prefix is None or not _LEAST_MEBIBYTES <= amount * _MEBIBYTES[prefix[1]] < 2**31:
        raise InputError(
            f"job_memory is {value!r}; give {_LEAST_MEBIBYTES} MB or more with its unit, as 4GB."
        )
    return math.ceil(amount * _MEBIBYTES[prefix[1]])
