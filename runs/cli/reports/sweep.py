"""What the user reads at the end of a sweep."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

from runs.cli.reports.report import Report, table
from runs.cli.reports.run import out_of_time
from runs.console.notes import note
from runs.files.tables import Row
from runs.folder import layout
from runs.folder.reading import Sweep
from runs.sweep.held import HeldSweep

_MOST_LINES = 60
_SMOOTH_ENERGY = "mesh_free_energy_total_kappa"
_SHED = "shed_area_um2"
_HEADER = ("done", "shape", "n_s", "theory", "R₀ (µm)", "theory", "F (κ)")


def sweep_report(sweep: Sweep, flags: Sequence[str] = ()) -> Report:
    """A line for each point, over its seeds. The status is 1 unless every run is done.

    `flags` are those with which an unfinished sweep goes on in the same place.
    """
    if not sweep.finished:
        return out_of_time(sweep.path, flags)
    points: dict[tuple[Any, ...], list[Row]] = defaultdict(list)
    names = [*sweep.varied, *sweep.labels]
    for row in sweep.rows:
        points[tuple(row.get(name) for name in names)].append(row)
    lines = [[*values, *_line(rows)] for values, rows in points.items()]
    smooth = any(row.get(_SMOOTH_ENERGY) is not None for row in sweep.rows)
    header = (*names, *_HEADER, *["numbers"] * smooth)
    lines = [line[: len(header)] for line in lines]
    if any(row.get(_SHED) is not None for row in sweep.rows):
        header = (*header, "shed (µm²)", "theory")
        lines = [line + _shed(rows) for line, rows in zip(lines, points.values(), strict=True)]
    text = [table(lines[:_MOST_LINES], header)]
    if len(lines) > _MOST_LINES:
        text.append(f"… and {len(lines) - _MOST_LINES} more points.")
    results = sweep.path / layout.RESULTS
    text += ["", "Shape and F are the lowest seed's; ± is the standard deviation between seeds."]
    if smooth:
        text.append(
            "A point is mesh-free if all its seeds are; the series' errors are in the file."
        )
    held = isinstance(sweep, HeldSweep)
    text.append(f"{results} still lacks some runs." if held else f"Every run is in {results}.")
    if (curves := sweep.path / layout.CURVES).exists():
        text.append(f"The rows of their experiments are in {curves}.")
    counts = Counter(row["status"] for row in sweep.rows)
    if bad := [row for row in sweep.rows if row["status"] != "done"]:
        note(
            f"error: Of {sweep.size} runs, {counts['failed']} failed and {counts['unconverged']} "
            f"did not converge; see {results}.\n"
            f"{bad[0]['folder']}: {bad[0].get('error') or 'try more --sweeps or --vertices.'}"
        )
    data = {"finished": True, "folder": sweep.path, "runs": sweep.size}
    if sweep.labels:
        data["warnings"] = sweep.config["sweep"].get("warnings", [])
    data |= {status: counts[status] for status in ("done", "unconverged", "failed")}
    return Report(data | {"rows": sweep.rows}, text, 1 if bad else 0)


def _shed(rows: list[Row]) -> list[Any]:
    done = [row for row in rows if row["status"] == "done" and row.get(_SHED) is not None]
    if not done:
        return [None, None]
    theory = done[0].get(f"theory_{_SHED}")
    return [_mean([row[_SHED] for row in done], 2), None if theory is None else f"{theory:.2f}"]


def _mean(values: list[float], digits: int) -> str:
    spread = f" ± {statistics.stdev(values):.{digits}f}" if len(values) > 1 else ""
    return f"{statistics.fmean(values):.{digits}f}{spread}"


def _line(rows: list[Row]) -> list[Any]:
    done = [row for row in rows if row["status"] == "done"]
    count = f"{len(done)} of {len(rows)}"
    if not done:
        return [count, *[None] * len(_HEADER)]
    prefix = "mesh_free_" * all(row.get(_SMOOTH_ENERGY) is not None for row in done)
    lowest = min(done, key=lambda row: row[f"{prefix}energy_total_kappa"])
    line = [count, lowest["shape_class"]]
    for column, digits in (("n_spicules", 1), ("body_radius_um", 3)):
        values, theory = [row[prefix + column] for row in done], lowest[f"theory_{column}"]
        line.append(_mean(values, digits))
        line.append(None if theory is None else f"{theory:.{digits}f}")
    energy = lowest[f"{prefix}energy_total_kappa"]
    return [*line, f"{energy:.2f}", "mesh-free" if prefix else "the mesh's"]
