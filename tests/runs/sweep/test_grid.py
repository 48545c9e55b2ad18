import pytest

from energy import InputError
from runs.cli.flags.grid import grid_flags
from runs.config.layers import config_layer
from runs.sweep.grid import grid_of


def grid(*vary, seeds=None, config=None, flags=None):
    given = config_layer(flags) | {"sweep": grid_flags(vary, seeds)}
    return grid_of([config_layer(config), given], first_seed=5)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("da0=0.016,0.018", [0.016, 0.018]),
        ("DA0=-0.358%, 0, 1.8%", [-0.00358, 0.0, 0.018]),
        ("da0=0,016;0,018", [0.016, 0.018]),
        ("da0=0.014:0.022:0.002", [0.014, 0.016, 0.018, 0.02, 0.022]),
        ("da0=2%:1%:-0.4%", [0.02, 0.016, 0.012]),
        ("reduced-volume=0.5:0.8:0.1", [0.5, 0.6, 0.7, 0.8]),
        ("vertices=500:700:100", [500, 600, 700]),
        ("skeleton=Lim,springs", ["lim", "springs"]),
        ("reference=sphere,oblate:0.9", ["sphere", "oblate:0.9"]),
        ("temperature=20°C,310K", ["293.15 K", "310 K"]),
    ],
)
def test_an_axis(text, values):
    assert list(grid(text).vary.values()) == [values]


@pytest.mark.parametrize(
    ("vary", "cause"),
    [
        (["da0"], "name and values"),
        (["dao=0.01"], "Did you mean 'da0'"),
        (["da0="], "finite number"),
        (["da0=0.01,0.010"], "each once"),
        (["da0=0,016,0,018"], "decimals with a point"),
        (["da0=0.2,0.4%"], "with each"),
        (["da0=0.02:0.01:0.001"], "never reaches"),
        (["da0=0:1:0"], "never reaches"),
        (["da0=0:1"], "start:stop:step"),
        (["da0=0:0.02:1e-300"], "100,000 at most"),
        (["da0=0:0.02:0.00002", "volume=1:100:0.5"], "100,000 at most"),
        (["da0=0.01", "da0=0.02"], "twice"),
        (["volume=90", "reduced_volume=0.6"], "keep one"),
        (["skeleton=spring"], "Did you mean 'springs'"),
        (["reference=cell.off"], "sphere or oblate"),
    ],
)
def test_a_wrong_grid_names_the_cause(vary, cause):
    with pytest.raises(InputError, match=cause):
        grid(*vary)


def test_every_point_has_every_seed_and_a_portable_name():
    names = [point.name for point in grid("da0=-0.01,0.01", "reference=oblate:0.9", seeds="2")]
    assert names == [
        f"da0={da0}_reference=oblate-0.9_seed={seed}" for da0 in (-0.01, 0.01) for seed in (5, 6)
    ]


def test_flags_override_the_configs_grid():
    config = {"sweep": {"seeds": [1, 9], "vary": {"da0": [0.01, "2%"], "gamma": "0.8:1:0.2"}}}
    assert grid(config=config).table() == {
        "vary": {"da0": [0.01, 0.02], "gamma": [0.8, 1.0]},
        "seeds": [1, 9],
    }
    changed = grid("gamma=0.7", config=config, flags={"cell": {"da0": 0.015}, "seed": 5})
    assert changed.table() == {"vary": {"gamma": [0.7]}, "seeds": [5, 6]}
