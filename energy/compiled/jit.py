"""The one place that holds numba's options and its cache."""

import functools
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload, register_jitable

from energy.compiled.cache import cache_in
from energy.compiled.pipeline import Inlined, Whole

F = TypeVar("F", bound=Callable[..., Any])

_ROOT = Path(__file__).resolve().parents[2]
_IMPORT = re.compile(r"^from ((?:energy|mcsim|axisym)(?:\.\w+)+) import", re.MULTILINE)
# Fused multiply-adds, but no reordering: infinities and NaNs keep their meaning.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
_WHOLE: dict[str, Any] = {"nogil": True, "no_cfunc_wrapper": True, "pipeline_class": Whole}
_INLINED: Any = _OPTIONS | {"forceinline": True, "pipeline_class": Inlined}


def kernel(function: F) -> F:
    """Compile a function that Python calls: cached on disk, and free of the GIL.

    numba notices a change in a function's own file only, so each module gets a cache folder named
    by its source and that of every module it imports from. Hence compiled code imports its callees
    and constants as `from package.module import name`, never through an `__init__.py`.
    """
    return _cached(function, _OPTIONS)


def summing_kernel(function: F) -> F:
    """A kernel whose sums may be taken in any order, which lets them use vector instructions.

    The order is fixed when it is compiled, so results still repeat on one kind of processor.
    """
    return _cached(function, _OPTIONS | {"fastmath": {"contract", "reassoc"}})


def _cached(function: F, options: dict[str, Any]) -> F:
    compiled: Any = numba.njit(**_WHOLE, **options)(function)
    if (root := _cache_root()) is not None:
        folder = root / _fingerprint(Path(function.__code__.co_filename))
        compiled._cache = cache_in(folder, function)  # what numba's `cache=True` sets
    return cast(F, compiled)


def formula(function: F) -> F:
    """Leave a function as plain Python, and let kernels inline it for any argument types."""
    return cast(F, register_jitable(**_INLINED)(function))


def by_type(choose: Callable[..., Any]) -> Callable[[F], F]:
    """Let kernels inline, in place of a function, the one that `choose` picks by argument types."""

    def decorate(function: F) -> F:
        overload(function, jit_options=_INLINED, strict=False)(choose)
        return function

    return decorate


def specialised(function: F, *formulas: Any) -> F:
    """A kernel that takes the constants of these formulas. It has a cache of its own."""
    return _renamed(function, _suffix(formulas))


def is_cached(function: Callable[..., Any], *formulas: Any) -> bool:
    """Whether a kernel, as it now reads, has been compiled and stored."""
    function, root = getattr(function, "py_func", function), _cache_root()
    folder = root and root / _fingerprint(Path(function.__code__.co_filename))
    return bool(folder and any(folder.glob(f"*/*.{function.__name__}{_suffix(formulas)}-*.nbc")))


def _suffix(formulas: tuple[Any, ...]) -> str:
    return "".join(f"_{type(formula).__name__[-12:]}" for formula in formulas)


@functools.cache
def _renamed(function: Any, suffix: str) -> Any:
    twin = FunctionType(function.__code__, function.__globals__)
    twin.__qualname__ = function.__name__ + suffix
    return kernel(twin)


@functools.cache
def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8") if path.is_file() else ""


@functools.cache
def _fingerprint(path: Path) -> str:
    seen, pending = {path}, [path]
    while pending:
        for module in _IMPORT.findall(_read(pending.pop())):
            source = _ROOT / (module.replace(".", "/") + ".py")
            if source not in seen:
                seen.add(source)
                pending.append(source)
    setting = str(path), sys.version, numba.__version__
    text = "\0".join([*setting, *sorted(_read(source) for source in seen)])
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@functools.cache
def _cache_root() -> Path | None:
    """The first writable cache folder; the install folder may be read-only."""
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    usual = Path(os.environ.get(variable) or os.path.expanduser("~/.cache")) / "echinocyte"
    for folder in (os.environ.get("NUMBA_CACHE_DIR"), usual):
        if folder:
            try:
                Path(folder).mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
            except OSError:
                continue
            return Path(folder)
    return None
