"""The curve of osmotic fragility that `measure` adds to its report."""

from collections.abc import Sequence
from pathlib import Path

from runs.cli.reports.report import Report


def with_fragility(report: Report, cells: Sequence[dict[str, object]], path: Path) -> Report:
    """Write the table or the plot. If there can be none, the measurements still stand."""
    from energy.errors import InputError
    from mcsim.measuring.fragility import osmotic_fragility
    from runs.console.notes import warn
    from runs.files.atomic import replacing
    from runs.files.tables import write_csv

    found, text, status = None, [], report.status
    try:
        curve = osmotic_fragility(cells)
        found, warnings = curve.summary(), list(curve.warnings)
        text.append(
            "Of {cells} cells, a tenth lyse at {lysis_10_mosm:.0f} mOsm, half at "
            "{lysis_50_mosm:.0f} ({lysis_50_nacl_percent:.2f}% NaCl) and nine tenths at "
            "{lysis_90_mosm:.0f}, if they were measured in {0:g} mOsm.".format(
                curve.isotonic, **found
            )
        )
        if path.suffix.lower() == ".csv":
            write_csv(path, curve.rows)
        else:
            from viz.plots import plot_fragility, save_figure

            with replacing(path) as partial:
                save_figure(plot_fragility(curve), partial)
    except (InputError, OSError) as error:
        warnings, status = [f"{path} was not written. {error}"], status or 1
    for warning in warnings:
        warn(warning)
    data = {"fragility": found, "warnings": [*report.data.get("warnings", ()), *warnings]}
    return Report({**report.data, **data}, [*report.text, *text], status)
