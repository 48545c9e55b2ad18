import numba
import numpy as np
import pytest
from scipy import signal

from energy.compiled.functions import angle, cos, exp, log, power, sin
from energy.compiled.lanes import address, load, root, store
from mcsim.sampling.blocking import add_sample, empty_table, estimate
from mcsim.sampling.random import exponential, philox, symmetric


@numba.njit
def philox_of(words, low, high):
    p = address(words)
    a, b, c, d = philox(load(p, 0), load(p, 16), load(p, 32), load(p, 48), low, high)
    for row, value in enumerate((a, b, c, d)):
        store(p, 16 * row, value)


@numba.njit
def functions_of(words, sines, cosines, out):
    for k in range(0, len(words), 16):
        word, s, c = load(address(words), k), load(address(sines), k), load(address(cosines), k)
        store(address(out[0]), k, symmetric(word))
        store(address(out[1]), k, exponential(word))
        store(address(out[2]), k, angle(s, c, root(s * s + c * c)))


@pytest.mark.parametrize(
    ("counter", "key", "answer"),
    [
        ([0] * 4, [0] * 2, [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]),
        ([2**32 - 1] * 4, [2**32 - 1] * 2, [0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD]),
    ],
)
def test_philox_gives_the_known_answers_of_random123(counter, key, answer):
    words = np.repeat(np.array(counter, np.uint32), 16)
    philox_of(words.view(np.int32), *key)
    assert words.tolist() == np.repeat(answer, 16).tolist()


def test_the_elementary_functions_agree_with_numpy():
    words = np.geomspace(1, 2**32 - 1, 2048).astype(np.uint32)
    words = np.concatenate([words, ~words])
    angles = np.linspace(-3.14159, 3.14159, len(words))
    sines, cosines = (np.float32(0.01 * f(angles)) for f in (np.sin, np.cos))
    out = np.empty((3, len(words)), np.float32)
    functions_of(words.view(np.int32), sines, cosines, out)
    assert np.array_equal(out[0, :2048], -out[0, 2048:])
    assert out[0] == pytest.approx(words / 2**31 - 1, abs=3e-7)
    assert out[1] == pytest.approx(-np.log((words // 2 + 0.5) / 2**31), rel=3e-7, abs=3e-7)
    assert out[2] == pytest.approx(angles, abs=6e-7)


@numba.njit
def of_formulas(xs, out):
    for k in range(0, len(xs), 16):
        x = load(address(xs), k)
        for row, value in enumerate((exp(x), log(x), sin(x), cos(x), power(x, 1.5))):
            store(address(out[row]), k, value)


@np.errstate(all="ignore")
def test_so_do_those_of_formulas_up_to_their_limits():
    x = np.float32([-200, 0, 200, np.nan, *np.linspace(-20, 20, 1020)])
    out = np.empty((5, len(x)), np.float32)
    of_formulas(x, out)
    assert out[0] == pytest.approx(np.exp(x), rel=2e-6, nan_ok=True)
    assert out[1] == pytest.approx(np.log(x), abs=1e-6, nan_ok=True)
    assert out[2:4, 4:] == pytest.approx(np.array([np.sin(x), np.cos(x)])[:, 4:], abs=3e-6)
    assert out[4] == pytest.approx(x**1.5, rel=2e-6, nan_ok=True)


def blocked(series):
    table = empty_table(series.shape[1])
    for values in series:
        add_sample(table, values)
    return [estimate(table, k) for k in range(series.shape[1])]


def test_blocking_finds_the_error_and_time_of_an_autoregressive_series():
    memory, count = 0.8, 4000
    noise = np.random.default_rng(0).standard_normal((count, 200))
    series = 1e6 + signal.lfilter([1], [1, -memory], noise, axis=0)
    means, errors, times, reliable = np.array(blocked(series)).T
    assert means == pytest.approx(series.mean(axis=0), abs=1e-7)
    assert np.mean(errors**2) == pytest.approx(1 / (1 - memory) ** 2 / count, rel=0.1)
    assert times.mean() == pytest.approx((1 + memory) / (1 - memory) / 2, rel=0.1)
    assert reliable.mean() > 0.9


def test_blocking_distrusts_a_random_walk_and_too_few_samples():
    walks = np.random.default_rng(0).standard_normal((2000, 50)).cumsum(axis=0)
    assert sum(result[3] for result in blocked(walks)) <= 2
    assert blocked(walks[:10])[0][1:] == (None, None, False)


def test_the_errors_of_short_blocks_are_not_too_small():
    """Sixteen blocks of 16 samples with τ = 2.8, whose plain variance is 17% too low."""
    phi, count = 0.7, 256
    noise = np.random.default_rng(2).standard_normal((count + 50, 40, 25))
    series = signal.lfilter([1], [1, -phi], noise, axis=0)[50:]
    errors = [found[1] for k in range(40) for found in blocked(series[:, k])]
    assert np.mean(np.square(errors)) == pytest.approx(1 / (1 - phi) ** 2 / count, rel=0.07)


def test_the_error_of_a_regressed_mean_grows_with_the_distance_to_go():
    """Two standard deviations away, it has 1 + 2² times the variance of the plain mean."""
    random, found = np.random.default_rng(3), []
    for _ in range(200):
        table = empty_table(2)
        for x, noise in random.standard_normal((64, 2)):
            add_sample(table, np.array([x, 3 * x + noise]))
        found.append(estimate(table, 1, {0: 2.0})[:2])
    means, errors = np.array(found).T
    assert np.mean(errors**2) == pytest.approx(5 / 64, rel=0.12)
    assert np.mean((means - 6) ** 2) == pytest.approx(np.mean(errors**2), rel=0.3)
