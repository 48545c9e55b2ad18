"""Whether a team of threads is quicker than one thread just now.

Threads wait for each other many times a sweep, so a team is slower than one thread as soon as
another program takes one of its cores. The number of threads changes no result, so each call of the
kernel is timed, and the slower way is only tried now and then.
"""

_SOONEST, _LATEST = 4, 64  # calls between two tries of the slower way


class Pace:
    """The choice between one thread and a team."""

    def __init__(self, team: int) -> None:
        self._seconds = dict.fromkeys((team, 1), 0.0)  # for a sweep, as last seen
        self._calls, self._patience = 0, _SOONEST

    def threads(self) -> int:
        """How many to use for the next call."""
        quickest, *slower = sorted(self._seconds, key=self._seconds.__getitem__)
        return slower[0] if slower and self._calls >= self._patience else quickest

    def record(self, threads: int, seconds: float) -> None:
        """Note how long a sweep took with so many."""
        before = min(self._seconds, key=self._seconds.__getitem__)
        self._seconds[threads] = seconds
        if min(self._seconds, key=self._seconds.__getitem__) != before:
            self._calls, self._patience = 0, _SOONEST
        elif threads != before:
            self._calls, self._patience = 0, min(4 * self._patience, _LATEST)
        else:
            self._calls += 1
