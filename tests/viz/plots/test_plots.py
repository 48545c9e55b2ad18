import numpy as np
import pytest

from viz import plots


def curves(axes):
    return {line.get_label(): line.get_xydata().tolist() for line in axes.lines}


def row(da0, n, status="done", **more):
    return {"da0": da0, "n_spicules": n, "status": status, "theory_n_spicules": 2000 * da0, **more}


def test_a_sweep_averages_only_converged_seeds():
    rows = [row(0.02, 30), row(0.02, 34), row(0.02, 90, "unconverged"), row(0.01, 11)]
    rows.append(row(0.015, None, "failed"))
    axes = plots.plot_sweep(rows, ["da0"]).axes[0]
    points, _, (bars,) = axes.containers[0]
    assert points.get_xydata().tolist() == [[0.01, 11], [0.02, 32]]
    assert bars.get_segments()[1][:, 1] == pytest.approx([32 - 8**0.5, 32 + 8**0.5])
    assert curves(axes)["theory"] == [[0.01, 20], [0.015, 30], [0.02, 40]]
    assert curves(axes)["not converged"] == [[0.02, 90]]


def test_names_along_an_axis_or_in_a_legend_stay_text(tmp_path):
    rows = [row(0.02, 30, start=r"$\bad$.ply"), row(0.02, 20, start="_b.ply")]
    for varied in (["start"], ["da0", "start"]):
        figure = plots.plot_sweep(rows, varied)
        plots.save_figure(figure, tmp_path / "sweep.png")
    assert len(figure.legends[0].get_texts()) == 4


def test_the_diagram_shows_the_lowest_converged_shape():
    def shape(volume, name, energy, status="done"):
        return row(0.0, 0, status, volume=volume, shape_class=name, energy_total_kappa=energy)

    rows = [shape(90, "discocyte", 50), shape(90, "stomatocyte II", 49)]
    rows += [shape(90, "other", 1, "unconverged"), shape(100, "prolate", 3, "unconverged")]
    rows += [shape(110, None, None, "failed")]
    assert curves(plots.plot_shape_diagram(rows, "da0", "volume").axes[0]) == {
        "stomatocyte II": [[0, 90]],
        "prolate, not converged": [[0, 100]],
        "failed": [[0, 110]],
    }


def test_branches_are_compared_where_they_share_a_value():
    figure = plots.plot_branches({"a": ([1, 2, 3], [10, 20, 30]), "b": ([2, 3, 4], [22, 29, 40])})
    a, b = (line.get_ydata() for line in figure.axes[1].lines)
    assert a == pytest.approx([np.nan, 0, 1], nan_ok=True)
    assert b == pytest.approx([2, 0, np.nan], nan_ok=True)


def test_a_hysteresis_loop_has_a_rising_and_a_falling_leg():
    steps = [(1, 1, 0, 5), (1, 2, 0, 9), (2, 2, 30, 8), (2, 1, 30, 7)]
    keys = ("leg", "value", "n_spicules", "energy_total_kappa")
    rows = [dict(zip(keys, step, strict=True), parameter="da0") for step in steps]
    count, _, excess = map(curves, plots.plot_hysteresis(rows).axes)
    assert count == {"leg 1, rising": [[1, 0], [2, 0]], "leg 2, falling": [[2, 30], [1, 30]]}
    assert excess == {"leg 1, rising": [[1, 0], [2, 1]], "leg 2, falling": [[2, 0], [1, 2]]}


def test_convergence_keeps_sweeps_and_iterations_apart():
    trace = [{"sweep": 10 * k, "acceptance": 0.4, "temperature": 1, "total": 9 - k} for k in (1, 2)]
    trace += [{"sweep": 20, "iteration": k, "residual": 0.1**k, "total": 5 - k} for k in (1, 2)]
    thermal, quench, _, force = plots.plot_convergence(trace).axes
    assert thermal.lines[0].get_xydata()[:2].tolist() == [[10, 8], [20, 7]]
    assert np.isnan(thermal.lines[0].get_xydata()[2:]).all()
    assert quench.lines[0].get_xydata()[2:].tolist() == [[1, 4], [2, 3]]
    assert force.get_yscale() == "log"


def test_profiles_are_mirrored_at_one_scale():
    (axes,) = plots.plot_profiles([([0, 1], [2, 0])], ([0, 0.5], [1, 0])).axes
    assert curves(axes)["axisymmetric"] == [[-0.5, 0], [0, 1], [0, 1], [0.5, 0]]
    assert axes.get_aspect() == 1


@pytest.mark.parametrize(
    "figure",
    [
        lambda: plots.plot_convergence([]),
        lambda: plots.plot_sweep([], []),
        lambda: plots.plot_sweep([{"da0": 0.01, "status": "failed"}], ["da0"]),
        lambda: plots.plot_shape_diagram([], "da0", "volume"),
        lambda: plots.plot_hysteresis([]),
    ],
)
def test_an_empty_table_says_so(figure, tmp_path):
    made = figure()
    plots.save_figure(made, tmp_path / "empty.pdf")
    assert made.axes[0].texts[0].get_text().startswith("no ")


def test_a_sweep_keeps_numbers_without_the_mesh_apart_from_the_meshs():
    def free(n, error, energy=1.0):
        values = {"n_spicules": n, "n_spicules_error": error, "energy_total_kappa": energy}
        return {f"mesh_free_{key}": value for key, value in values.items()}

    rows = [row(0.02, 30, **free(34, 2)), row(0.02, 31, **free(34, 1)), row(0.02, 29)]
    rows.append(row(0.03, 50, **free(None, None, None)))
    smooth, meshed = plots.plot_sweep(rows, ["da0"]).axes[0].containers
    assert smooth[0].get_xydata().tolist() == [[0.02, 34]]
    assert smooth[2][0].get_segments()[0][:, 1].tolist() == [32, 36]
    assert meshed[0].get_xydata().tolist() == [[0.02, 29], [0.03, 50]]
    assert (smooth.get_label(), meshed.get_label()) == ("3D, mesh-free", "3D, on the mesh")


def test_the_minima_stand_above_the_lowest_with_their_errors():
    minima = [
        {"n_spicules": n, "energy_kappa": energy, "error_kappa": 0.25}
        for n, energy in ((34, 10.0), (35, 10.25), (33, 11.5))
    ]
    (axes,) = plots.plot_minima({"minima": minima, "too_close": [35]}).axes
    drawn = {one.get_label(): one[2][0].get_segments()[0].tolist() for one in axes.containers}
    assert drawn == {
        "lowest": [[34, -0.25], [34, 0.25]],
        "too close to call": [[35, 0], [35, 0.5]],
        "higher": [[33, 1.25], [33, 1.75]],
    }


def test_the_steps_without_the_mesh_are_no_part_of_a_quench():
    quench = [{"phase": "quench", "iteration": k, "residual": 1 / k, "total": 9} for k in (1, 2)]
    figure = plots.plot_convergence([*quench, *[quench[-1] | {"phase": "relax"}] * 30])
    assert figure.axes[1].lines[0].get_xydata().tolist() == [[1, 1], [2, 0.5]]
