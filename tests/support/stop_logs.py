"""Small stop logs, and their fits in minutes."""

import pytest

from studies.fitting import fit
from tests.support.station_tables import saved


def fitted(folder, header, *rows, line=None, **options):
    return fit(saved(folder, "\n".join([header, *rows]), "log.csv"), line, **options)


def minutes(result):
    """Each station's stops, MTTR and MTBF."""
    return {each.name: pytest.approx((each.stops, each.mttr / 60, each.mtbf / 60)) for each in result.stations}


def warned(result):
    return " ".join(result.warnings)
