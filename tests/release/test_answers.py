"""The optimiser answers the benchmark's questions as well as the releases did."""

import numpy as np
import pytest

from tests.release import record
from tests.release.stored import each_entry

pytestmark = pytest.mark.slow


def area(points, most_wip, least_throughput):
    """The hypervolume that a front of (WIP, throughput) dominates."""
    wip, throughput = np.array(sorted(point for point in points if point[0] <= most_wip)).T
    return np.diff([*wip, most_wip]) @ np.maximum(throughput - least_throughput, 0)


@each_entry("answers.json")
def test_an_answer_is_no_worse_than_that_of_the_release(version, name, old):
    before, now = old["answer"], record.answer(old)
    if "against" in old:
        corner = max(wip for wip, _ in before), min(throughput for _, throughput in before)
        assert area(now, *corner) >= 0.98 * area(before, *corner)
        return
    ((objective, value),) = before.items()
    # The classic method stays as it is. The decomposition may improve, which moves its figures a little.
    slack = 0 if old["method"] == "ddx" else 1
    if objective in ("space", "investment"):
        assert now[objective] <= value * (1 + 0.02 * slack)
    else:
        assert now[objective] >= value * (1 - 1e-4 - 1e-3 * slack)
