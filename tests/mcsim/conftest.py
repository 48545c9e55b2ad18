"""A test of whether a chain of samples has a given distribution."""

import numpy as np
import pytest
from scipy import stats

# Another processor takes another path from the same seed, so a test of a right sampler must pass
# on nearly every path. It fails on this share of them, and a wrong sampler fails at the same bound.
FALSE_ALARMS = 1e-4


def p_value(samples, exact):
    """The chance of a mean or a Kolmogorov–Smirnov distance as far off as that of the samples.

    The mean is the keener test of the temperature, and the distance that of the form. Both assume
    independent samples, so correlated ones count for less, as those of a Markov process do.
    """
    samples = np.asarray(samples)
    memory = max(np.corrcoef(samples[:-1], samples[1:])[0, 1], 0)
    count = max(round(len(samples) * (1 - memory) / (1 + memory)), 1)
    miss = abs(samples.mean() - exact.mean()) / exact.std() * np.sqrt(count)
    distance = stats.kstest(samples, exact.cdf).statistic
    return 2 * min(2 * stats.norm.sf(miss), stats.kstwo.sf(distance, count))


@pytest.fixture(scope="session")
def follows():
    return lambda samples, exact: p_value(samples, exact) > FALSE_ALARMS
