"""Marks the readings of one table, each in a model that is fitted to it."""

from __future__ import annotations

from contextlib import suppress

from tabsim.compare.digits import same
from tabsim.compare.hand import Hand, fitted, members, without_gaps
from tabsim.compare.indirect import look_again
from tabsim.compare.marker import Marker, cramped
from tabsim.compare.marks import Mark
from tabsim.engine.guards import grown
from tabsim.errors import ModelError, RunError
from tabsim.model.compiler import compile_model
from tabsim.model.program import Program
from tabsim.model.settings import with_changes

_MOST_UNSURE = 2  # slips that are given the benefit of the doubt


class Markers:
    """The model is compiled once for each shape of reading."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.programs: dict[object, Program] = {}
        self.enlarged: set[object] = set()

    def closely(self, marker: Marker) -> Marker:
        """Readings are compared by a quick marking. This one takes its time over the events."""
        wrong = any(marker.is_wrong(spot) for spot in marker.route.order)
        return self.mark(marker.hand, search=True) if wrong else marker

    def mark(self, hand: Hand, *, search: bool = False) -> Marker:
        shown = {target.name for target in hand.targets.values()}
        spec = with_changes(self.program.spec, dict(hand.inputs))
        spec = fitted(spec, shown, hand.count, self.program.warmup)
        spec = without_gaps(spec, hand.no_gap)
        given = (name for name, column in spec.main.columns.items() if column.values)
        shape = (hand.count, hand.inputs, *given)
        while True:
            if shape not in self.programs:
                self.programs[shape] = compile_model(spec)
            if lacking := shown - members(self.programs[shape]).keys():
                raise ModelError(f"with these inputs the model has no column '{min(lacking)}'")
            marker = Marker(self.programs[shape], hand, search=search)
            # The table's own numbers may need a longer line than the model's run did.
            larger = grown(marker.program, cramped(marker.truth.plain))
            if larger is None and marker.outgrown and shape not in self.enlarged:
                self.enlarged.add(shape)  # only once: slips may keep the events from ever ending
                with suppress(RunError):
                    larger = grown(marker.program, marker.outgrown)
            if larger is None:
                look_again(marker)
                return _with_benefit_of_doubt(marker) if search else marker
            spec = larger
            del self.programs[shape]


def _with_benefit_of_doubt(marker: Marker) -> Marker:
    """Among many near ties, a slip stands only if no rounding of the events accounts for it.

    A table whose every other cell follows exactly was worked from its figures as they are written.
    """
    if not marker.route.unsure or not any(map(_hides_digits, marker.marks.values())):
        return marker
    for spot in [each for each in marker.slips() if each in marker.route.unsure][:_MOST_UNSURE]:
        note = (
            f"Around row {spot.row}, times tie within their digits, so the order of events is in "
            "doubt. From there on, rounding is allowed for more widely."
        )
        other = Marker(marker.program, marker.hand.changed(note, {}), marker.route.before(spot))
        look_again(other)
        if spot not in other.slips() and len(other.slips()) < len(marker.slips()):
            return other
    return marker


def _hides_digits(mark: Mark) -> bool:
    if not (isinstance(mark.found, float) and isinstance(mark.follows, float)):
        return False
    near = abs(mark.found - mark.follows) < 3 * mark.cell.step
    return near and mark.verdict in ("match", "rounding") and not same(mark.found, mark.follows)
