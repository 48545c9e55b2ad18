"""What `fit` prints."""

from pathlib import Path
from typing import Any

from runs.cli.reports.report import Report, table
from runs.cli.reports.run import OUT_OF_TIME
from runs.console.pasting import resume_command
from runs.folder import layout

_MOST_LISTED = 30


def fit_report(folder: Path, summary: dict[str, Any] | None) -> Report:
    """That no Δa₀ fits is a result, so its status is 0."""
    if summary is None:
        return _unfinished(folder)
    seen, data = summary["observed"], {"folder": folder, "finished": True, **summary}
    if summary["da0"] is None:
        return Report(data, [f"No Δa₀ fits this cell. {summary['reason']}"])
    fitted, cell = summary["fitted"], summary["cell"]
    shear = fitted["stresses"]["shear_stress_un_per_m"]
    rows = [
        ("Δa₀", summary["da0"]),
        (f"{summary['confidence']:.0%} interval", _interval(summary["da0_interval"])),
        ("observed", f"{seen['shape_class']}, {seen['n_spicules']} spicules"),
        ("fitted", f"{fitted['shape_class']}, {fitted['n_spicules']} spicules"),
        ("distance between them (µm)", f"{summary['distance_um']:.2g}"),
        ("area (µm²), volume (µm³)", f"{cell['area']:.4g}, {cell['volume']:.4g}"),
        ("shear stress (µN/m)", f"{shear['median']:.2g}, and up to {shear['high']:.2g}"),
        ("model", f"{cell['skeleton']} law, stress-free as {summary['reference']}"),
    ]
    return Report(data, [table(rows), f"The shapes and pictures are in {folder}."])


def sample_report(folder: Path, summary: dict[str, Any] | None) -> Report:
    """The status is 1 if some cells could not be measured, and 2 if none could."""
    if summary is None:
        return _unfinished(folder)
    cells, text = summary["cells"], list[Any]()
    data = {"folder": folder, "finished": True, **summary}
    if len(cells) == 1:
        data |= {key: cells[0][key] for key in ("da0", "da0_interval", "reason")}
    if len(cells) <= _MOST_LISTED:
        header = "source", "body", "class", "Δa₀", f"{summary['confidence']:.0%} interval"
        text += [table(map(_cell_line, cells), header), ""]
    failed, fitted = sum("error" in c for c in cells), sum(c["da0"] is not None for c in cells)
    counts = {"fitted": fitted, "that no Δa₀ fits": len(cells) - failed - fitted, "failed": failed}
    rows = [("cells", ", ".join(f"{count} {what}" for what, count in counts.items() if count))]
    if found := summary["population"]:
        for label, key in (("mean Δa₀", "da0_mean"), ("standard deviation", "da0_sd")):
            ends = "{:.5f} to {:.5f}".format(*found[f"{key}_interval"])
            rows.append((label, f"{found[key]:.5f} ({summary['confidence']:.0%} interval {ends})"))
        rows.append(("the same with the scatter of measuring", f"{found['da0_raw_sd']:.5f}"))
    law = summary["cell"]["skeleton"]
    rows.append(("model", f"{law} law, stress-free as {summary['reference']}"))
    rows.append(("trials", f"{summary['trials']}, of which {summary['earlier_trials']} taken over"))
    text += [table(rows), f"Each cell is a row of {folder / layout.RESULTS}."]
    return Report(data, text, status=bool(failed) + (failed == len(cells)))


def _cell_line(cell: dict[str, Any]) -> list[Any]:
    ends = "error" if "error" in cell else cell["reason"] or _interval(cell["da0_interval"])
    return [cell["source"], cell["body"], cell.get("shape_class"), cell["da0"], ends]


def _interval(ends: list[float | None]) -> str:
    return " to ".join("open" if end is None else f"{end:g}" for end in ends)


def _unfinished(folder: Path) -> Report:
    text = [f"The time is up. Go on with {resume_command(folder)}."]
    return Report({"folder": folder, "finished": False}, text, status=OUT_OF_TIME)
