"""Which workers of a Dask cluster can take a run, and what is wrong with the others."""

import asyncio
import concurrent.futures
import math
import secrets
import time
from collections import Counter
from collections.abc import Coroutine
from dataclasses import dataclass
from typing import Any

from runs.console.notes import warn
from runs.console.pasting import command_line
from runs.sweep.cluster.waiting import Reason, counted
from runs.sweep.segment import run_segment
from runs.sweep.table import cause_of
from runs.version import program_version

SILENCE_SECONDS = 15.0  # without an answer or a heartbeat, after which something is amiss
_SURVEY_SECONDS = 1.0
STARTING = Reason("start", "Dask is still starting; the machine may be busy, or its disk slow.")


def in_background(client: Any, work: Coroutine[Any, Any, Any]) -> concurrent.futures.Future[Any]:
    """Start a coroutine on the client's event loop, where Dask's calls can be awaited."""
    try:
        return asyncio.run_coroutine_threadsafe(work, client.loop.asyncio_loop)
    except RuntimeError:
        work.close()
        raise


@dataclass(eq=False)
class Worker:
    """A worker, as the scheduler last described it.

    Attributes:
        name: Its own, or else its address.
        check: Ends with what is wrong with its installation, or with None.
        threads: How many tasks it runs at a time.
        paused: Whether Dask has paused it for lack of memory.
        tasks: The keys of the tasks that it was given.
        foreign: How many of those are not this sweep's.
        heartbeat: The time of its last one, by the scheduler's clock.
        heard: When that last changed, by this process's monotonic clock.
        fault: What is wrong with its installation, if that is known.
        sound: Whether it is known to have this release.
    """

    name: str
    check: concurrent.futures.Future[str | None]
    threads: int = 1
    paused: bool = False
    tasks: frozenset[str] = frozenset()
    foreign: int = 0
    heartbeat: float = 0.0
    heard: float = 0.0
    fault: str | None = None
    sound: bool = False

    @property
    def hindrance(self) -> str | None:
        """Why it would not start a run now, as a key of the remedies."""
        if self.fault:
            return "installation"
        if time.monotonic() - self.heard > SILENCE_SECONDS:
            return "silent"
        if self.paused:
            return "paused"
        if not self.sound:
            return "unchecked"
        return "busy" if self.foreign >= self.threads else None


_HINDRANCES = {
    "silent": "no longer answering; see whether the machine is down, suspended or overloaded",
    "paused": "paused for lack of memory; restart with a larger --memory-limit, or use fewer "
    "--vertices",
    "unchecked": "yet to answer a first question; see whether the machine is busy, the disk that "
    "holds Python is slow, or a firewall keeps the scheduler from the workers' ports",
    "busy": "busy with the work of others; wait for that, or add workers",
}


class Workers:
    """The cluster as it was last seen. Nothing here waits for the network.

    Attributes:
        known: The workers by their addresses.
        prefix: Of the keys of this sweep's tasks.
        surveyed: When the answer that `known` holds was asked for, by the monotonic clock.
    """

    def __init__(self, client: Any) -> None:
        self.known: dict[str, Worker] = {}
        self.prefix = f"echinocyte-{secrets.token_hex(16)}-"
        self.surveyed = self._asked = -math.inf
        self._client, self._address = client, client.scheduler.address
        self._survey: concurrent.futures.Future[Any] | None = None
        self._dead: set[str] = set()
        self._warned: set[str] = set()

    def refresh(self) -> None:
        """Take in the scheduler's answer, and ask again. Raises if the scheduler is lost."""
        if self._survey and self._survey.done():
            self._update(*self._survey.result())
            self._survey, self.surveyed = None, self._asked
        if self._survey is None and time.monotonic() > self._asked + _SURVEY_SECONDS:
            self._asked = time.monotonic()
            self._survey = in_background(self._client, self._ask())
        for worker in self.known.values():
            if worker.check.done():
                worker.fault = worker.check.result()
                worker.sound = worker.fault is None
        for fault in {w.fault for w in self.known.values() if w.fault} - self._warned:
            self._warned.add(fault)
            warn(f"A worker gets no runs, because it has {fault}.")

    def forget(self, address: str) -> None:
        """Drop a worker that has died, ahead of the scheduler's next answer."""
        self.known.pop(address, None)
        self._dead.add(address)

    def takers(self) -> dict[str, Worker]:
        """Those to offer a run to: the free ones, or else those at which it can wait its turn."""
        free = {a: w for a, w in self.known.items() if w.hindrance is None}
        return free or {a: w for a, w in self.known.items() if w.hindrance == "busy"}

    def reason(self) -> Reason | None:
        """What keeps the runs from being computed; None if some worker is computing one."""
        if self._survey and time.monotonic() - self._asked > SILENCE_SECONDS:
            return Reason(
                "scheduler",
                f"The Dask scheduler at {self._address} does not answer. "
                "See whether its machine and the network are up.",
            )
        if self.surveyed == -math.inf:
            return STARTING
        if not self.known:
            command = command_line("dask", "worker", self._address, "--nthreads", "1")
            return Reason("none", f"The scheduler has no workers. Start some with `{command}`.")
        hindered = [worker for worker in self.known.values() if worker.hindrance]
        if not hindered or any(w.tasks and not w.hindrance for w in self.known.values()):
            return None
        texts = Counter(
            f"with {worker.fault}; install echinocyte {program_version()} there, and restart"
            if worker.fault
            else _HINDRANCES.get(worker.hindrance or "")
            for worker in hindered
        )
        text = " ".join(f"{counted(n, 'worker')} {t}." for t, n in texts.items())
        return Reason(" ".join(sorted(map(str, texts))), text)

    def close(self) -> None:
        """Give up the questions that are still open."""
        for question in filter(None, [self._survey, *(w.check for w in self.known.values())]):
            question.cancel()

    async def _ask(self) -> tuple[dict[str, Any], dict[str, Any]]:
        scheduler = self._client.scheduler
        return (await scheduler.identity())["workers"], await scheduler.processing(workers=None)

    async def _check(self, address: str) -> str | None:
        """The first question names only what every release has."""
        while True:
            try:
                release = (await self._client.run(program_version, workers=[address]))[address]
                if release != program_version():
                    return f"another release of echinocyte ({release})"
                await self._client.run(
                    callable, run_segment, workers=[address]
                )  # imports all it needs
                return None
            except (OSError, KeyError):  # it has left, or cannot be reached just now
                await asyncio.sleep(_SURVEY_SECONDS)
            except Exception as error:
                return f"no working echinocyte ({cause_of(error)})"

    def _update(self, described: dict[str, Any], tasks: dict[str, Any]) -> None:
        self._dead &= described.keys()
        for address in self.known.keys() - described.keys():
            self.known.pop(address).check.cancel()
        for address in described.keys() - self._dead:
            facts = described[address]
            if address not in self.known:
                check = in_background(self._client, self._check(address))
                self.known[address] = Worker(str(facts["name"]), check)
            worker = self.known[address]
            worker.threads, worker.paused = facts["nthreads"], facts["status"] == "paused"
            worker.tasks = frozenset(map(str, tasks.get(address, ())))
            worker.foreign = sum(not key.startswith(self.prefix) for key in worker.tasks)
            if facts["last_seen"] != worker.heartbeat:
                worker.heartbeat, worker.heard = facts["last_seen"], time.monotonic()
