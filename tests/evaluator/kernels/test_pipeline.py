"""The quicker pipeline compiles what Numba's own does, and leaves Numba as it found it."""

import numba
import numpy as np
import pytest
from numba.core.types.functions import BaseFunction

from evaluator.kernels import cache
from evaluator.kernels.compiled import kernel

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_folders", lambda: [tmp_path])


def clipped(x, most):
    return min(abs(x), most) // 2


HELPER = kernel(no_cpython_wrapper=True, no_cfunc_wrapper=True)(clipped)


def total(values):
    return sum([HELPER(x, 7) + HELPER(x / 2, 2.5) for x in values])


def test_a_helper_with_two_signatures_gives_what_python_does():
    values = np.arange(-9, 9)
    assert kernel()(total)(values) == sum(clipped(x, 7) + clipped(x / 2, 2.5) for x in values)


def test_numba_is_restored_also_after_a_kernel_that_does_not_compile():
    search = BaseFunction.get_call_type
    with pytest.raises(numba.TypingError):
        kernel()(clipped)("text", 1)
    assert BaseFunction.get_call_type is search
