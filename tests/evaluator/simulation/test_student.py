import pytest
from scipy.special import stdtrit

from evaluator.simulation.student import t_quantile


@pytest.mark.parametrize("freedom", [0, 1, 2, 3, 4, 5, 7, 15, 31, 64, 1000])
def test_the_quantile_is_scipys(freedom):
    assert t_quantile(freedom) == pytest.approx(stdtrit(freedom, 0.975), rel=1e-9, nan_ok=True)
