"""A second look at slips in columns whose formulas do not name the cells that people work from."""

from __future__ import annotations

from tabsim.compare.cells import Formula, Spot
from tabsim.compare.digits import Band, same
from tabsim.compare.marker import Marker
from tabsim.formula.evaluate import Unknown
from tabsim.formula.values import LARGEST, Fault


def look_again(marker: Marker) -> None:
    _as_stated(marker)
    _as_shared(marker)


def _as_stated(marker: Marker) -> None:
    """Simultaneous equations are solved once, and the rest is worked by the equations as stated."""
    for spot in marker.slips():
        stated = marker.program.columns[spot.key].stated
        if stated is None or spot.row < 1:
            continue
        try:
            band = marker.written.reach(spot, expr=stated)
            formula = Formula(marker.written.plain, spot)
            formula.result(stated)
        except (Unknown, Fault):
            continue
        if marker.entries[spot].fits(band):
            wrong = any(marker.is_wrong(source) for source in formula.named)
            marker.marks[spot].verdict = "carried" if wrong else "rounding"


def _as_shared(marker: Marker) -> None:
    """The events know that a server was not idle. A person takes that from their own late start."""
    for spot in marker.slips():
        if spot in marker.route.sums and marker.program.columns[spot.key].spec.total:
            own_row = (Spot(column.key, spot.row) for column in marker.program.main.columns)
            if any(_shares_error(marker, spot, s) for s in own_row if s != spot):
                marker.marks[spot].verdict = "carried"


def _shares_error(marker: Marker, spot: Spot, source: Spot) -> bool:
    if source not in marker.route.sums or not marker.is_wrong(source):
        return False
    own, theirs = (marker.route.sums[each] for each in (spot, source))
    written, found = marker.entries[spot], marker.entries[source].value
    if not all(each < LARGEST for each in (own, theirs, found)):
        return False
    value, slack = own + found - theirs, 2 * written.step * (not written.whole)
    return not same(found, theirs) and written.fits(Band(value, value - slack, value + slack))
