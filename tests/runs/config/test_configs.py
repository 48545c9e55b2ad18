import math
import tomllib

import pytest
import tomli_w

from energy import Cell, InputError
from mcsim import Anneal, Quench, Ramp, Refine, Sample, Search
from runs.config.layers import config_layer
from runs.config.settings import resolve
from runs.config.writing import run_tables

CLEAN = 'seed = 3\n\n[cell]  # für µ\nda0 = 0.016\narea = "150 µm²"\nskeleton = "lim"\n'
CELL = Cell(da0=0.016, area=150.0, skeleton="lim")


def setup_of(*configs):
    return resolve(*map(config_layer, configs)).setup()


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "cell.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        CLEAN.encode("utf-32"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("µm²", "um^2"),
        CLEAN.upper(),
        CLEAN.replace("0.016", "0,016"),
        CLEAN.replace("0.016", "1.6 %  # as in the paper"),
        CLEAN.replace('"', ""),
        CLEAN.replace('"lim"', "“lim”"),
        CLEAN.replace(" = ", "\u00a0= "),
    ],
    ids=lambda _: "",
)
def test_a_config_as_people_save_it_gives_the_clean_result(saved, content):
    setup = setup_of(saved(content))
    assert (setup.cell, setup.seed) == (CELL, 3)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("[cell]\nvolme = 90", "Did you mean 'volume'"),
        ("[cel]\nvolume = 90", "Did you mean 'cell'"),
        ("da0 = 0.01", r"goes under \[cell\]"),
        ("[cell]\nseed = 1", r"above \[cell\]"),
        ("[cell]\narea = 140\nAREA = 150", "twice"),
        ("[cell]\narea = 140\narea = 150", "line 3"),
        ("[cell]\nvolume = 90\nreduced_volume = 0.6", "keep one"),
        ("[cell]\nvolume = 900", "encloses at most"),
        ("[cell]\nshear_modulus = -1", "at least 0"),
        ("[cell]\nkappa = nan", "finite"),
        ("cell = 3", "table"),
        ("vertices = 1000001", "at most 1,000,000"),
        ('preset = "lim2020"', "Did you mean 'lim2002'"),
        ('start = "C:\\Users\\a.vtp"', "single quotes"),
        (b'start = "\xe4.vtp"', "line 1, is not UTF-8"),
        ('reference = "spere"', "give sphere"),
        ("format = 99", "newer echinocyte"),
        ("#" * 1_000_001, "over 1 MB"),
        ("a = " + "[" * 100_000, "not valid TOML"),
        ('[[stage]]\nkind = "aneal"', "Did you mean 'anneal'"),
        ('[[stage]]\nkind = "quench"\nsweeps = 3', "quench has no key 'sweeps'"),
        ('[[stage]]\nkind = "ramp"\nto = 3', "both keys"),
        ('ramp = "volume=900"', "encloses at most"),
        ("temperature = 0.1", "no effect without"),
        ("sample = 100\ntemperature = 300", "310 K"),
        ('protocol = "search"\n[[stage]]\nkind = "quench"', "keep one"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_a_wrong_config_names_the_cause(saved, content, cause):
    with pytest.raises(InputError, match=cause) as error:
        setup_of(saved(content))
    assert len(str(error.value).splitlines()) <= 2


def test_flags_override_the_config_which_overrides_the_preset():
    config = {"cell": {"volume": 95, "da0": 0.01}}
    setup = setup_of(config, {"preset": "lim2002", "cell": {"da0": "-0.358%"}})
    assert (setup.cell.da0, setup.cell.volume, setup.cell.skeleton) == (-0.00358, 95, "lim")
    assert setup.cell.alpha == pytest.approx(2 / math.pi)
    assert setup.reference == "oblate:0.95"


def test_a_reduced_volume_replaces_the_volume_and_follows_the_area():
    cell = setup_of({"cell": {"volume": 80}}, {"cell": {"reduced_volume": 0.7, "area": 50}}).cell
    assert cell.volume == pytest.approx(0.7 * 4 / 3 * math.pi * (50 / 4 / math.pi) ** 1.5)
    assert setup_of({"cell": {"reduced_volume": 0.7}}, {"cell": {"volume": 80}}).cell.volume == 80


def test_without_a_seed_one_is_drawn():
    assert len({setup_of({}).seed for _ in range(4)}) > 1


def test_stages_take_units():
    stages = [
        {"Kind": "Anneal", "sweeps": "2,000", "hold": "40%"},
        {"kind": "ramp", "parameter": "volume", "to": "0.1 pL", "quench": "False"},
        {"kind": "sample", "temperature": "37 °C"},
    ]
    anneal, ramp, sample = setup_of({"stage": stages}).stages
    assert anneal == Anneal(sweeps=2000, hold=0.4)
    assert ramp == Ramp(parameter="volume", to=100.0, quench=False)
    assert sample.temperature == pytest.approx(1.380649e-23 * 310.15 / 2e-19)


@pytest.mark.parametrize(
    ("config", "ending"),
    [
        ({"protocol": "search"}, (Search(),)),
        ({"hops": 5, "refine": 10242}, (Search(hops=5), Refine(vertices=10242), Quench())),
        ({"protocol": "thermal", "temperature": 0.01}, (Sample(temperature=0.01),)),
        (
            {"protocol": "hysteresis", "ramp": "da0=1.2%", "steps": 3},
            tuple(Ramp(parameter="da0", to=end, steps=3) for end in (0.012, 0.018)),
        ),
    ],
)
def test_protocols_and_their_stored_config(config, ending):
    settings = resolve(config_layer(config | {"cell": {"kappa": "47 kT"}}))
    setup = settings.setup()
    assert setup.stages[-len(ending) :] == ending
    again = setup_of(tomllib.loads(tomli_w.dumps(run_tables(setup, settings.options))))
    assert vars(again) == vars(setup) | {"vertices": setup.first_vertices}


def test_a_protocol_flag_replaces_the_configs_stages():
    config = {"stage": [{"kind": "sample"}]}
    assert setup_of(config, {"protocol": "quench"}).stages == (Quench(),)
    assert setup_of(config, {"hops": 2}).stages == (Sample(), Search(hops=2))
