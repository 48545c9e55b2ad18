"""Counters through which the threads inside one kernel wait for each other."""

import sys
from typing import Any

from llvmlite import ir
from numba import types

from energy.compiled.jit import formula
from energy.compiled.lanes import call_external, primitive


@primitive(lambda pointer: types.int64)
def _read(context: Any, builder: Any, given: Any, pointer: Any) -> Any:
    return builder.load_atomic(pointer, "acquire", 8)


@primitive(lambda pointer, value: types.void)
def publish(context: Any, builder: Any, given: Any, pointer: Any, value: Any) -> None:
    """Set a 64-bit counter. Whoever sees the value also sees all that was written before."""
    builder.store_atomic(value, pointer, "release", 8)


@primitive(lambda: types.void)
def _give_way(context: Any, builder: Any, given: Any) -> None:
    name = "SwitchToThread" if sys.platform == "win32" else "sched_yield"
    call_external(builder, name, ir.IntType(32))


@formula
def wait_for(counter: Any, value: int) -> None:
    """Spin until a counter reaches a value; after a while, let other threads have the core."""
    spins = 0
    while _read(counter) < value:
        spins += 1
        if spins > 4000:
            _give_way()
