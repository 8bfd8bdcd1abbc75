"""What a case is, and how it is judged."""

from __future__ import annotations

import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import tabsim
from tabsim import limits

Work = Callable[[int], Any]  # does a job of the given size, and asserts that the answer is right

SECONDS_TO_REFUSE = 10
MOST_GROWTH = 16  # times the cost, for ten times the size


class Missed(Exception):
    """A case did not turn out as the docs promise."""


def _seconds(work: Work, size: int, prepare: Work | None) -> float:
    if prepare:
        prepare(size)
    start = time.process_time()
    work(size)
    return time.process_time() - start


@dataclass(frozen=True)
class Limit:
    """`work` must succeed at `size`, and at `past` raise an error that matches `refusal`.

    Without a `refusal`, the limit only cuts something short, and `work` checks that too.
    `prepare` writes the file that `work` reads, and is not timed.
    """

    stated: str
    constant: str | None
    size: int
    past: int
    refusal: str | None
    work: Work
    prepare: Work | None

    def tried(self) -> str:
        beyond = self._beyond()
        return f"right in {_seconds(self.work, self.size, self.prepare):.1f} s; {beyond}"

    def _beyond(self) -> str:
        if self.prepare:
            self.prepare(self.past)
        start = time.process_time()
        try:
            self.work(self.past)
        except tabsim.TabsimError as error:
            seconds = time.process_time() - start
            if not (self.refusal and re.search(self.refusal, str(error), re.S)):
                raise Missed(f"past the limit, another error: {error}") from None
            if seconds > SECONDS_TO_REFUSE:
                raise Missed(f"refusing took {seconds:.1f} s") from None
            return f"past it, refused in {seconds:.1f} s"
        if self.refusal:
            raise Missed(f"{self.past:,} was not refused")
        return "past it, cut short"


@dataclass(frozen=True)
class Growth:
    """`work` at ten times `size` must cost about ten times as much."""

    size: int
    work: Work
    prepare: Work | None = None

    def tried(self) -> str:
        sizes = (10 * self.size, self.size) * 2  # the first also pays for imports and compiling
        times = [_seconds(self.work, size, self.prepare) for size in sizes]
        ratio = min(times[::2]) / min(times[1::2])
        found = f"{self.size:,} to {10 * self.size:,}: {ratio:.1f} times the time"
        if ratio > MOST_GROWTH:
            raise Missed(found)
        return found


LIMITS: dict[str, Limit] = {}
GROWTH: dict[str, Growth] = {}


def limit(
    size: str | int,
    stated: str,
    refusal: str | None,
    *,
    prepare: Work | None = None,
    step: int = 1,
    spare: int = 0,
) -> Callable[[Work], Work]:
    """Adds a case for a name in `tabsim.limits`, or for a limit that is set elsewhere.

    `stated` is the wording of docs/limits.md. In it and in the pattern `refusal`, {n} stands for
    the limit and {mb} for it in megabytes. The sizes tried are `spare` below it and `step` above.
    """
    constant, most = (size, getattr(limits, size)) if isinstance(size, str) else (None, size)
    words = {"n": f"{most:,}", "mb": f"{most // 10**6} MB"}

    def add(work: Work) -> Work:
        pattern = refusal and refusal.format(**words)
        LIMITS[work.__name__.replace("_", " ")] = Limit(
            stated.format(**words), constant, most - spare, most + step, pattern, work, prepare
        )
        return work

    return add


def triangle(n: int) -> int:
    """1 + 2 + ... + n."""
    return n * (n + 1) // 2
