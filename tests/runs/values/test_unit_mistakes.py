import math
import re
import tomllib

import pytest
import tomli_w

import runs
from energy import Cell, InputError
from runs.cli import main
from runs.cli.flags.grid import grid_flags
from runs.cli.flags.shared import CellFlags
from runs.config.layers import config_layer
from runs.config.settings import resolve
from runs.config.writing import run_tables
from runs.sweep.grid import grid_of

pytestmark = pytest.mark.filterwarnings("error:.* is .*; give it:UserWarning")

MISTAKES = [
    ("da0", 0.143, "for 0.143% give 0.00143"),
    ("da0", 0.072, "for 0.072% give 0.00072"),
    ("da0", -0.358, "for -0.358% give -0.00358"),
    ("da0", 1.8, "for 1.8% give 0.018"),
    ("c0", 5e6, "for 5e+06 m⁻¹ give 5."),
    ("c0", -5000, "for -5000 mm⁻¹ give -5."),
    ("kappa", 50, "for 50 kT give 2.058e-19"),
    ("kappa", 5e-13, "for 5e-13 erg give 5e-20"),
    ("kappa", 2e-26, "about 2e-19 J"),
    ("kappa_bar", 0.637, "for 0.637 times kappa give 1.274e-19"),
    ("kappa_bar", 1.27e-12, "erg give 1.27e-19"),
    ("leaflet_distance", 0.003, "for 0.003 µm give 3."),
    ("leaflet_distance", 3e-9, "for 3e-09 m give 3."),
    ("leaflet_distance", 30, "for 30 Å give 3."),
    ("shear_modulus", 2.5e-6, "for 2.5e-06 N/m give 2.5"),
    ("shear_modulus", 6e-3, "for 0.006 mN/m give 6."),
    ("shear_modulus", 2500, "for 2500 nN/m give 2.5"),
    ("stretch_modulus", 5e-6, "for 5e-06 N/m give 5."),
    ("stretch_modulus", 7.5e-3, "for 0.0075 mN/m give 7.5"),
    ("gamma", 120, "for 120% give 1.2"),
    ("area", 1.4e8, "nm² give 140"),
    ("volume", 0.09, "for 0.09 pL give 90"),
    ("volume", 0.6, "for 0.6 as the reduced volume give 93.46"),
]
IMPOSSIBLE_MISTAKES = [
    ("area", 1.4e-10, "m² give 140"),
    ("volume", 9e10, "nm³ give 90"),
    ("reduced_volume", 60, "for 60% give 0.6"),
]


def setup_of(*configs):
    return resolve(*map(config_layer, configs)).setup()


def grid(config, *vary):
    return grid_of([config_layer(config), {"sweep": grid_flags(vary, None)}], first_seed=1)


def ramp(name, to):
    return {"kind": "ramp", "parameter": name, "to": to}


@pytest.mark.parametrize(("name", "value", "meaning"), MISTAKES + IMPOSSIBLE_MISTAKES)
def test_a_bare_mistake_is_refused_wherever_it_is_given(name, value, meaning):
    sound = {**vars(Cell()), "stretch_modulus": 7.5, "reduced_volume": 0.6}[name]
    for attempt in (
        lambda: CellFlags(**{name: str(value)}).resolve(),
        lambda: setup_of({"cell": {name: value}}),
        lambda: setup_of({"ramp": f"{name}={value}"}),
        lambda: setup_of({"stage": [ramp(name, value)]}),
        lambda: grid({}, f"{name}={sound},{value}"),
        lambda: grid({}, f"{name}={value}:{value}:1"),
        lambda: grid({"sweep": {"vary": {name: [sound, value]}}}),
        lambda: grid({"cell": {name: value}}, "seed=1,2"),
        lambda: grid({"ramp": f"{name}={value}"}, "seed=1,2"),
    ):
        with pytest.raises(InputError, match=re.escape(meaning)):
            attempt()


@pytest.mark.parametrize(("name", "value"), [mistake[:2] for mistake in MISTAKES])
def test_the_spelling_that_a_refusal_offers_is_accepted(name, value):
    with pytest.raises(InputError) as error:
        CellFlags(**{name: str(value)}).resolve()
    text = str(error.value).split('"')[1]
    assert getattr(CellFlags(**{name: text}).resolve(), name) == value
    assert grid({}, f"{name}={text}").vary == {name: [value]}
    assert grid({}, f"{name}={text}:{text}:{text}").vary == {name: [value]}


@pytest.mark.parametrize("text", ["da0=180%", "kappa=50 J", "shear_modulus=2.5e-6 uN/m"])
def test_a_confirmed_value_repeats_from_its_stored_config(text):
    name, value = text.split("=")
    for config in ({"cell": {name: value}}, {"ramp": text, "protocol": "hysteresis"}):
        settings = resolve(config_layer(config | {"vertices": 162}))
        tables = tomllib.loads(tomli_w.dumps(run_tables(settings.setup(), settings.options)))
        assert setup_of(tables | {"format": 1}).cells_and_meshes() == settings.setup().course()
        with pytest.raises(InputError, match="If you do mean it"):
            setup_of(tables)


def test_a_stored_sweep_is_accepted_but_a_new_flag_over_it_is_not():
    stored = {"format": 1, "cell": {"kappa_bar": 0.637}, "ramp": "c0=5e6", "vertices": 162}
    stored |= {"stage": [ramp("gamma", 120)], "sweep": {"vary": {"da0": [0.143, 2]}}}
    settings = resolve(config_layer(stored))
    ends = [settings.setup(point.layer).cells_and_meshes()[-1][0] for point in grid(stored)]
    assert [(c.da0, c.kappa_bar, c.c0, c.gamma) for c in ends] == [
        (da0, 0.637, 5e6, 120) for da0 in (0.143, 2)
    ]
    with pytest.raises(InputError, match=r"for 0\.143% give"):
        grid(stored, "da0=0.143")


@pytest.mark.parametrize("radius", [0.1, 0.3, 1, 10, 100, 300])
@pytest.mark.parametrize("da0", [-0.00858, 0.018, 0.026])
def test_similar_cells_pass_as_bare_numbers(radius, da0):
    s = radius / Cell().radius
    common = {"area": 140 * s**2, "volume": 90 * s**3, "c0": 12 / s}
    common |= {"shear_modulus": 2.5 / s**2, "stretch_modulus": 7.5 / s**2}
    for rest in ({"da0": da0, "leaflet_distance": 3 * s}, {"da0": da0 / s}):
        cell = setup_of({"cell": common | rest}).cell
        assert cell == Cell(**common, **rest)
        assert cell.da0 * cell.radius / cell.distance == pytest.approx(da0 * Cell().radius / 0.003)


@pytest.mark.parametrize(
    "values",
    [
        {"area": 31416, "reduced_volume": 0.8, "skeleton": "none", "da0": 0, "kappa_bar": 0},
        {"area": 31416, "reduced_volume": 0.8, "da0": 0.018, "shear_modulus": 2.5, "c0": 10},
        {"area": 31416},
        {"stretch_modulus": 1e12, "gamma": 0.7, "da0": 0.06},
        {"shear_modulus": 0.025, "stretch_modulus": 0.075},
        {"shear_modulus": 250, "kappa": 2e-20, "kappa_bar": 2e-17},
    ],
)
def test_unusual_cells_pass_as_bare_numbers(values):
    cell = CellFlags(**{name: str(value) for name, value in values.items()}).resolve()
    for name, value in values.items():
        expected = pytest.approx(value) if name == "reduced_volume" else value
        assert getattr(cell, name) == expected


@pytest.mark.parametrize(
    "words",
    [
        "simulate --out x --da0 0.143",
        "simulate --out x --ramp da0=-0.143",
        "sweep --out x --vary da0=0.018,0.143",
        "spicule --out x.csv --da0 0.143",
        "measure ../cell.off --fields x.vtp --da0 0.143",
        "render ../cell.off --out x.html --da0 0.143",
    ],
)
def test_every_command_exits_2_and_writes_nothing(words, tmp_path, monkeypatch, capsys):
    corners, faces = "1 1 1\n1 -1 -1\n-1 1 -1\n-1 -1 1\n", "3 0 1 2\n3 0 3 1\n3 0 2 3\n3 1 3 2\n"
    (tmp_path / "cell.off").write_text("OFF\n4 4 0\n" + corners + faces)
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    assert main(words.split()) == 2
    assert '14.3%"' in capsys.readouterr().err
    assert not list((tmp_path / "here").iterdir())


def test_a_run_with_a_confirmed_value_opens_and_serves_as_a_start(tmp_path):
    cell = {"da0": "180%", "kappa_bar": 0, "volume": 140}
    config = {"cell": cell, "vertices": 42, "protocol": "quench", "picture": False}
    with pytest.raises(InputError, match=r"for 1\.8% give"):
        runs.run(config | {"cell": cell | {"da0": 1.8}}, out=tmp_path / "run")
    run = runs.run(config, out=tmp_path / "run")
    assert math.isfinite(run.summary["energy_kappa"]["total"])
    assert runs.load_run(tmp_path / "run").cell.da0 == 1.8
    assert setup_of({"start": tmp_path / "run"}).cell == run.cell
    assert setup_of(tmp_path / "run" / "config.toml").cell == run.cell
    assert grid({"start": tmp_path / "run"}, "gamma=1,1.1").vary == {"gamma": [1, 1.1]}
