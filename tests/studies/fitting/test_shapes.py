"""The choice of a distribution, on samples whose true one is known."""

import numpy as np
import pytest

from studies.fitting.shapes import choose_shape

SAMPLES = {
    "lognormal": ("lognormal", lambda rng: rng.lognormal(4, 0.7, 3000)),
    "lognormal in whole minutes": ("lognormal", lambda rng: rng.lognormal(2, 0.8, 3000).round().clip(1)),
    "weibull": ("weibull", lambda rng: rng.weibull(4, 3000)),
    "gamma": (None, lambda rng: rng.gamma(3, 1, 3000)),
    "exponential": (None, lambda rng: rng.exponential(5, 20_000)),
    "exponential in whole minutes": (None, lambda rng: rng.exponential(5, 3000).round()),
    "few": (None, lambda rng: rng.lognormal(4, 0.7, 30)),
    "nearly fixed": (None, lambda rng: rng.lognormal(4, 0.04, 3000)),
    "two values": (None, lambda rng: rng.choice([5.0, 10.0], 3000)),
    "fixed": (None, lambda rng: np.full(100, 5.0)),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_a_shape_is_chosen_only_where_the_sample_clearly_has_it(name):
    expected, draw = SAMPLES[name]
    assert {choose_shape(draw(np.random.default_rng(seed))) for seed in range(10)} == {expected}
