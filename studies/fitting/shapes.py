"""Which distribution a sample of times asks for, given that the model keeps its mean and its spread."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from evaluator import Floats

#: The chance of a time up to each value, in units of the mean.
Cdf = Callable[[Floats], Floats]

#: Fewer times cannot tell the shapes apart. Below this spread all shapes are nearly the same.
_FEWEST_TIMES, _LEAST_SPREAD = 50, 0.1
_BINS = 20
#: A shape must be so many standard errors better, gain this much log-likelihood a time, and remove this share of the
#: misfit. The last two keep a very long sample from choosing a shape for a difference that is of no use.
_CLEAR, _LEAST_GAIN, _LEAST_SHARE = 3.0, 0.01, 0.5


def choose_shape(times: ArrayLike, usual: Cdf | None = None) -> str | None:
    """Either "lognormal" or "weibull", if it fits clearly better than the `usual` distribution; otherwise None.

    By default that is the gamma distribution. Each candidate has the sample's mean and coefficient of variation. The
    times are counted in bins whose edges lie between their values, so rounded times and single outliers do no harm.
    The likelihoods of these counts are compared by Vuong's test.
    """
    sample = np.sort(np.asarray(times, dtype=float))
    if len(sample) < _FEWEST_TIMES or not sample.std() > _LEAST_SPREAD * sample.mean() > 0:
        return None
    sample /= sample.mean()
    edges, shares = _histogram(sample)
    cv = float(sample.std())

    def log_chances(cdf: Cdf) -> Floats:
        return np.log(np.diff(cdf(edges), prepend=0, append=1).clip(1e-12))

    base = log_chances(usual or _gamma(cv))
    gains = {name: log_chances(shape(cv)) - base for name, shape in (("lognormal", _lognormal), ("weibull", _weibull))}
    best = max(gains, key=lambda name: shares @ gains[name])
    gain, misfit = shares @ gains[best], shares @ (np.log(shares) - base)
    error = math.sqrt(shares @ (gains[best] - gain) ** 2 / len(sample))
    return best if gain > max(_CLEAR * error, _LEAST_GAIN, _LEAST_SHARE * float(misfit)) else None


def _histogram(sample: Floats) -> tuple[Floats, Floats]:
    """The inner edges of bins that hold about equally many of the sorted times, and each bin's share of them."""
    ends = np.searchsorted(sample, sample[np.arange(1, _BINS) * len(sample) // _BINS], side="right")
    ends = np.unique(ends[ends < len(sample)])
    return (sample[ends - 1] + sample[ends]) / 2, np.diff(ends, prepend=0, append=len(sample)) / len(sample)


def _gamma(cv: float) -> Cdf:
    from scipy.special import gammainc

    return lambda times: gammainc(1 / cv**2, times / cv**2)


def _lognormal(cv: float) -> Cdf:
    from scipy.special import ndtr

    variance = math.log1p(cv**2)
    return lambda times: ndtr((np.log(times) + variance / 2) / math.sqrt(variance))


def _weibull(cv: float) -> Cdf:
    from scipy.optimize import brentq

    shape = brentq(lambda k: math.lgamma(1 + 2 / k) - 2 * math.lgamma(1 + 1 / k) - math.log1p(cv**2), 0.02, 100)
    return lambda times: -np.expm1(-((times * math.gamma(1 + 1 / shape)) ** shape))
