"""What `fit` prints."""

from pathlib import Path
from typing import Any

from runs.cli.reports.report import Report, table
from runs.cli.reports.run import OUT_OF_TIME
from runs.console.pasting import resume_command


def fit_report(folder: Path, summary: dict[str, Any] | None) -> Report:
    """That no Δa₀ fits is a result, so its status is 0."""
    if summary is None:
        text = [f"The time is up. Go on with {resume_command(folder)}."]
        return Report({"folder": folder, "finished": False}, text, status=OUT_OF_TIME)
    seen, data = summary["observed"], {"folder": folder, "finished": True, **summary}
    if summary["da0"] is None:
        return Report(data, [f"No Δa₀ fits this cell. {summary['reason']}"])
    low, high = ("open" if end is None else f"{end:g}" for end in summary["da0_interval"])
    fitted, cell = summary["fitted"], summary["cell"]
    shear = fitted["stresses"]["shear_stress_un_per_m"]
    rows = [
        ("Δa₀", summary["da0"]),
        (f"{summary['confidence']:.0%} interval", f"{low} to {high}"),
        ("observed", f"{seen['shape_class']}, {seen['n_spicules']} spicules"),
        ("fitted", f"{fitted['shape_class']}, {fitted['n_spicules']} spicules"),
        ("distance between them (µm)", f"{summary['distance_um']:.2g}"),
        ("area (µm²), volume (µm³)", f"{cell['area']:.4g}, {cell['volume']:.4g}"),
        ("shear stress (µN/m)", f"{shear['median']:.2g}, and up to {shear['high']:.2g}"),
        ("model", f"{cell['skeleton']} law, stress-free as {summary['reference']}"),
    ]
    return Report(data, [table(rows), f"The shapes and pictures are in {folder}."])
