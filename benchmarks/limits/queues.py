"""The limits of Kendall notation, and the most room that its template allows."""

import heapq
import math
from typing import Any

import tabsim
from benchmarks.limits.case import limit

_SERVICE_RATE = 20


def _assert_first_come_first_served(run: Any, servers: int) -> None:
    """Each customer takes the server who is free first. Some must have had to wait."""
    free, table = [0.0] * servers, run.table
    for arrival, service, start in zip(table.arrival, table.service, table.start, strict=True):
        assert math.isclose(start, max(arrival, free[0]))
        heapq.heapreplace(free, start + service)
    assert run.results["p_wait"] > 0


def _erlang_b(servers: int, traffic: float) -> float:
    blocked = 1.0
    for k in range(1, servers + 1):
        blocked = traffic * blocked / (k + traffic * blocked)
    return blocked


@limit("SERVERS", "{n} servers", "from 1 to {n}, or ∞")
def queue_servers(n: int) -> None:
    load = 0.99
    run = tabsim.load(f"M/M/{n}").run(rows=8 * n, inputs={"arrival_rate": load * n * _SERVICE_RATE})
    _assert_first_come_first_served(run, n)
    blocked = _erlang_b(n, load * n)
    assert math.isclose(run.theory["p_wait"], blocked / (1 - load * (1 - blocked)))


@limit("POPULATION", "a population of {n}", "from 1 to {n}, or ∞")
def queue_population(n: int) -> None:
    run = tabsim.load(f"M/M/1/FIFO/inf/{n}").run()
    _assert_first_come_first_served(run, 1)
    # The one repairer is idle as often as a loss system with a line for each machine is full.
    idle = _erlang_b(n, _SERVICE_RATE / run.inputs["arrival_rate"])
    assert math.isclose(run.theory["utilization"], 1 - idle)


@limit("CAPACITY", "a capacity of {n}", "from 1 to {n}, or ∞")
def queue_capacity(n: int) -> None:
    run = tabsim.load(f"M/M/1/FIFO/{n}").run()
    _assert_first_come_first_served(run, 1)
    assert math.isclose(run.theory["mean_system_time"], 1 / (20 - 15))


@limit(10_000, "{n} places in line", "line_places.* at most 10,?000")
def queue_line_places(n: int) -> None:
    # All arrive during the first service, so the line is filled to its last place.
    inputs = {"line_places": n, "arrival_rate": 2 * n, "service_rate": 1}
    run = tabsim.load("D/D/1").run(rows=n + 1, inputs=inputs)
    assert run.results["max_in_queue"] == n
    _assert_first_come_first_served(run, 1)


@limit(10_000, "{n} for busy servers", "server_places.* at most 10,?000")
def queue_server_places(n: int) -> None:
    table = tabsim.load("M/M/inf").run(inputs={"server_places": n}).table
    assert table.start.equals(table.arrival)


def _retrial(**inputs: float) -> None:
    """Customers who never give up are all served, however often they are blocked."""
    inputs |= {"retry_probability": 1}
    run = tabsim.load("M/M/1/FIFO/2").run(inputs={"retrial": "yes", **inputs})
    assert run.results["served"] == 200 and run.results["retrials"] > 0


@limit(10_000, "{n} for retries", "retry_places.* at most 10,?000")
def queue_retry_places(n: int) -> None:
    _retrial(retry_places=n)


@limit(1_000, "{n} events a customer", "event_rows.* at most 1,?000")
def queue_event_rows(n: int) -> None:
    _retrial(event_rows=n)


@limit(1_000_000, "{n} states of the theory", "theory_states.* at most 1,?000,?000")
def queue_theory_states(n: int) -> None:
    # At a load of exactly 1, every number in the system from 0 to the capacity is as likely.
    run = tabsim.load(f"M/M/1/FIFO/{n}").run(inputs={"theory_states": n, "arrival_rate": 20})
    assert math.isclose(run.theory["mean_in_system"], n / 2, rel_tol=1e-6)
