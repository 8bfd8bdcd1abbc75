"""A person who works a queue in order of time. It shares no code with the product."""

import random

import pandas as pd

ORDER = {
    "FIFO": lambda line, service: line[0],
    "LIFO": lambda line, service: line[-1],
    "SPT": lambda line, service: min(line, key=service.__getitem__),
}


def draws(seed, rows, servers=1, decimals=9):
    """Gaps and service times that keep the servers busy nearly all the time."""
    chance, least = random.Random(seed), 10.0**-decimals
    mean = 1 if decimals else 4
    gaps = [chance.expovariate(1 / mean) for _ in range(rows)]
    services = [chance.expovariate(0.95 / servers / mean) for _ in range(rows)]
    return [[max(least, round(x, decimals)) for x in each] for each in (gaps, services)]


def worked(gaps, services, discipline, servers=1, slips=(), turn=None):
    """The table, with rows from 1. `slips` has what is added to a (row, column) and carried on.

    At the `turn`-th start that leaves a choice, the wrong customer is taken; the table's
    `attrs["missed"]` is then the right one.
    """
    slips, service = dict(slips), dict(enumerate(services, 1))
    table, clock = {}, 0

    def write(row, column, value):
        value = table.setdefault(row, {})[column] = round(value + slips.get((row, column), 0), 9)
        return value

    for row, gap in enumerate(gaps, 1):
        write(row, "interarrival", gap)
        clock = write(row, "arrival", clock + gap)
        write(row, "service", service[row])
    free, left, missed = [0] * servers, list(table), None
    while left:
        now = max(min(free), min(table[row]["arrival"] for row in left))
        line = [row for row in left if table[row]["arrival"] <= now]
        row = ORDER[discipline](line, service)
        if len(line) > 1 and turn is not None and (turn := turn - 1) == 0:
            missed, row = row, next(other for other in line if other != row)
        left.remove(row)
        server = next(k for k, time in enumerate(free) if time <= now)
        arrival = table[row]["arrival"]
        write(row, "server", server + 1)
        start = write(row, "start", now)
        write(row, "queue_time", start - arrival)
        idle, free[server] = free[server], write(row, "finish", start + service[row])
        write(row, "system_time", free[server] - arrival)
        write(row, "idle", start - idle)
    frame = pd.DataFrame.from_dict(table, orient="index").astype(float)
    frame.attrs["missed"] = missed
    return frame.drop(columns=["server"] * (servers == 1))
