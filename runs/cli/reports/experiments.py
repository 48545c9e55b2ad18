"""What the user reads of a run's experiments."""

from collections.abc import Iterator, Mapping
from typing import Any

from runs.cli.reports.report import table

_UNSHOWN = "experiment", "file", "stable"
_SAMPLED = (
    "The fit took the spectrum from the Hessian. Sampling gives {sampled_over_harmonic:.2f} ± "
    "{sampled_over_harmonic_error:.2f} times that."
)
_ENTRY = {
    "found": "The whole cell enters at a suction of {entry_pressure_pa:.3g} Pa.",
    "forbidden": "The cell's area and volume forbid it to enter: they need a bore that is "
    "{minimum_cylindrical_diameter_um:.3g} µm across.",
    "not found": "The suction at which the whole cell enters was not found.",
}


def experiment_text(summary: Mapping[str, Any]) -> Iterator[Any]:
    """Each experiment's rows and its distance from the data, and then the fit."""
    for label, about in summary.get("experiments", {}).items():
        rows = [row for row in summary["rows"] if row["experiment"] == label]
        columns = [key for key in max(rows, key=_filled) if key not in _UNSHOWN]
        yield from (
            "",
            f"{label.capitalize()}:",
            table(([*map(r.get, columns)] for r in rows), columns),
        )
        if "lysis_mosm" in about:
            yield f"The cell is a sphere at {about['lysis_mosm']:.1f} mOsm, and lyses below that."
        if (finding := about.get("entry_finding")) in _ENTRY:
            yield _ENTRY[finding].format_map(about)
        if "sampled_over_harmonic" in about:
            yield _SAMPLED.format_map(about)
        if about["agreement"]:
            lines: list[Any] = [
                (
                    name,
                    one["rms"],
                    one["points"],
                    f"{one['inside']} of {one['bars']}" if one["bars"] else None,
                )
                for name, one in about["agreement"].items()
            ]
            yield from (
                "",
                table(lines, ("Against the data", "RMS", "points", "inside their bars")),
            )
        if about.get("interpolated"):
            yield f"The data are compared with a curve through these {len(rows)} rows."
        for name in about.get("counted_from_rest", ()):
            yield f"The data's {name} is compared with the change from the row at rest."
    if fitted := summary.get("fitted"):
        others = list(fitted) if len(fitted) > 1 else []
        lines = [
            (
                name,
                one["value"],
                _short(one["error"]),
                "yes" if one["determined"] else "NO",
                *(_short(one["correlations"].get(other)) for other in others),
            )
            for name, one in fitted.items()
        ]
        heads = "Fitted", "value", "error", "determined", *(f"with {name}" for name in others)
        yield from ("", table(lines, heads))
        yield "Errors are one standard deviation" + (
            "; the last columns are correlations." if others else "."
        )


def _filled(row: Mapping[str, Any]) -> int:
    return sum(value is not None for value in row.values())


def _short(value: float | None) -> str | None:
    return None if value is None else f"{value:.2g}"
