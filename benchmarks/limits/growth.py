"""The main jobs at a usual size, to be timed against ten times that."""

import tabsim
from benchmarks.limits import files, xlsx
from benchmarks.limits.case import GROWTH, Growth, Work
from benchmarks.limits.xlsx import BOOK


def _run(name: str) -> Work:
    return lambda n: tabsim.load(name).run(rows=n).results


def _export(name: str, exercise: bool = False) -> Work:
    return lambda n: tabsim.load(name).run(rows=n).to_excel(BOOK, exercise=exercise)


def _sweep(settings: int) -> None:
    prices = [8 + k / settings for k in range(settings)]
    sweep = tabsim.load("inventory").sweep({"price": prices}, maximize="total_profit")
    assert sweep.best == {"price": prices[-1]}


def _export_study(replications: int) -> None:
    tabsim.load("inventory").replicate(replications).to_excel(BOOK)


GROWTH |= {
    "run mm1": Growth(500_000, _run("mm1")),
    "run M/M/2/LIFO": Growth(50_000, _run("M/M/2/LIFO")),
    "run inventory_lead_time": Growth(200_000, _run("inventory_lead_time")),
    "replicate mm1": Growth(20_000, lambda n: tabsim.load("mm1").replicate(n).summary),
    "sweep inventory": Growth(30, _sweep),
    "export mm1": Growth(2_000, _export("mm1")),
    "export M/M/2/LIFO": Growth(300, _export("M/M/2/LIFO")),
    "export a study": Growth(5_000, _export_study),
    "export an exercise": Growth(300, _export("single_server", exercise=True)),
    "read text": Growth(20_000, lambda n: files.assert_read(files.CSV, n), files.write_csv),
    "read a sheet": Growth(
        30_000, lambda n: files.assert_read(BOOK, n), lambda n: xlsx.write(files.demands(n))
    ),
    "mark a table": Growth(300, files.rows_to_mark),
    "load an export": Growth(500, lambda _: tabsim.load(BOOK), _export("mm1")),
    "load a typed workbook": Growth(
        500, files.assert_imported, lambda n: xlsx.write(files.typed_model(n))
    ),
}
