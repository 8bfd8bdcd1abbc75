"""Marks one table from start to end."""

from __future__ import annotations

from collections.abc import Collection
from contextlib import suppress

from tabsim.compare.digits import same
from tabsim.compare.draws import with_random_numbers
from tabsim.compare.effects import add_effects, results
from tabsim.compare.explain import explain
from tabsim.compare.hand import Hand, first_reading, fitted, without_gaps
from tabsim.compare.indirect import look_again
from tabsim.compare.marker import Marker, cramped
from tabsim.compare.marks import Mark, Marking
from tabsim.compare.notes import notes_on
from tabsim.compare.readings import best_reading
from tabsim.compare.totals import mark_totals
from tabsim.engine.guards import grown
from tabsim.errors import FileError, RunError
from tabsim.model.compiler import compile_model
from tabsim.model.program import Program
from tabsim.model.settings import with_changes
from tabsim.tables import Table
from tabsim.tables.grid import listed

_MOST_UNSURE = 2  # slips that are given the benefit of the doubt


def mark_table(program: Program, table: Table, mapped: Collection[str] = ()) -> Marking:
    """Raises FileError if no cell of the table could be compared with anything."""
    try:
        hand = with_random_numbers(first_reading(table, program), program)
        marker = best_reading(hand, program, _Markers(program).mark, mapped)
    except FileError as error:
        raise error.at(file=table.source) from None
    explain(marker)
    add_effects(marker)
    rows = marker.hand.rows
    marks = {(rows[s.row].number, marker.places[s]): mark for s, mark in marker.marks.items()}
    marks |= {(row.number, index): mark for row, index, mark in mark_totals(marker)}
    marking = Marking(table, dict(sorted(marks.items())), list(notes_on(marker)))
    judged = marking.of("match", "rounding", "slip", "carried")
    if not any(mark.row != 0 and mark.found is not None for mark in judged):
        raise _nothing_compared(marker, marking)
    marking.results = results(marker, marker.written.plain)
    return marking


class _Markers:
    """Marks readings of one table, with the model compiled once for each shape of them."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.programs: dict[object, Program] = {}
        self.enlarged: set[object] = set()

    def mark(self, hand: Hand) -> Marker:
        shown = {target.name for target in hand.targets.values()}
        spec = with_changes(self.program.spec, dict(hand.inputs))
        spec = fitted(spec, shown, hand.count, self.program.warmup)
        spec = without_gaps(spec, hand.no_gap)
        given = (name for name, column in spec.main.columns.items() if column.values)
        shape = (hand.count, hand.inputs, *given)
        while True:
            if shape not in self.programs:
                self.programs[shape] = compile_model(spec)
            marker = Marker(self.programs[shape], hand)
            # The table's own numbers may need a longer line than the model's run did.
            larger = grown(marker.program, cramped(marker.truth.plain))
            if larger is None and marker.outgrown and shape not in self.enlarged:
                self.enlarged.add(shape)  # only once: slips may keep the events from ever ending
                with suppress(RunError):
                    larger = grown(marker.program, marker.outgrown)
            if larger is None:
                look_again(marker)
                return _with_benefit_of_doubt(marker)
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


def _nothing_compared(marker: Marker, marking: Marking) -> FileError:
    table = marker.hand.table
    reason = "the matched columns hold no answers"
    if marking.given():
        reason = f"all that it holds was taken as given ({listed(marking.given())})"
    hint = "Add the columns that follow from those."
    if table.unmatched:
        names = listed([name for name in marker.columns if not table.column(name)], 30)
        hint = (
            f"No column of the model matches {listed([repr(h) for h in table.unmatched])}. "
            f'Name one with --map "{table.unmatched[-1]}=COLUMN"; the others are: {names}.'
        )
    return FileError(f"nothing could be compared: {reason}", file=table.source, hint=hint)
