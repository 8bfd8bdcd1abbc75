import csv
import io
import sys
from pathlib import Path

import pytest

from tabsim import limits
from tabsim.errors import FileError
from tabsim.tables import Heading, read_table

HAND = Path(__file__).parents[1] / "data" / "hand-tables"


def values(row):
    return [cell.value for cell in row.cells]


def test_grocery(read):
    table = read(HAND / "grocery.csv")
    data = table.columns_of_values()
    assert (len(table.rows), table.unmatched, table.row_zero) == (20, [], None)
    assert data["interarrival"][:3] == [None, 8, 6]
    assert sum(data["queue_time"]) == 56
    (total,) = table.totals
    assert (total.kind, total.label, total.number) == ("total", "", 22)
    assert values(total) == [None, None, None, 68, None, 56, None, 124, 18]
    assert (table.column("interarrival").unit, table.numbering.name) == ("min", "customer")


def test_office_hour(read):
    table = read(HAND / "office-hour.csv")
    assert values(table.row_zero) == [0, None, None, 0, None, None, None, 0, None, None]
    cell = table.rows[2].cells[table.column("arrival").index]
    assert (cell.value, cell.text, cell.step, cell.point) == (0.25, "0.250", 0.001, True)
    assert cell.address == "line 5, field 4"


def test_years_keep_their_first_row_and_their_blanks(read):
    table = read(HAND / "national-income.csv", [Heading("income", aliases=["Y"])])
    assert table.columns_of_values() == {"income": [101.065, None, None, None, None]}
    assert table.numbering.values == [1991, 1992, 1993, 1994, 1995]
    assert (table.row_zero, table.unmatched) == (None, ["Year", "G", "I", "T", "C"])


def joined(rows, separator):
    return "".join(separator.join(row) + "\n" for row in rows)


def aligned(rows, side):
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return joined([map(side, row, widths) for row in rows], "  ")


def markdown(rows):
    rows = [rows[0], ["---"] * len(rows[0]), *rows[1:]]
    return "# Answer\n\n```\n" + joined([["", *row, ""] for row in rows], " | ") + "```\n"


FORMS = {
    "utf-16 tabs": lambda rows: joined(rows, "\t").replace("\n", "\r\n").encode("utf-16"),
    "decimal commas": lambda rows: joined(rows, ";").replace(".", ","),
    "sep line": lambda rows: "sep=:\n" + joined(rows, ":"),
    "quoted": lambda rows: joined([[f'"{cell}"' for cell in row] for row in rows], ", "),
    "hard spaces": lambda rows: joined(rows, "\u00a0;").replace(" ", "\u00a0"),
    "markdown": markdown,
    "left-aligned": lambda rows: aligned(rows, str.ljust),
    "right-aligned": lambda rows: "My table\n\n" + aligned(rows, str.rjust),
    "single spaces": lambda rows: joined([[cell or "-" for cell in row] for row in rows], " "),
    "surrounded": lambda rows: (
        "Homework 2, part a\nRate,15\n\n"
        + joined([["", "", *row, ""] for row in rows], ",").replace("\n", "\n,,,\n", 2)
        + "\n,,Source: lecture notes\n"
    ),
    "units row": lambda rows: joined([rows[0], ["(units)"] * len(rows[0]), *rows[1:]], ","),
    "group row": lambda rows: joined([["Group", "Figures"], *rows], ","),
    "reversed": lambda rows: joined([row[::-1] for row in rows], ","),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("path", sorted(HAND.glob("*.csv")), ids=lambda path: path.stem)
def test_an_ordinary_file_reads_as_the_clean_one(read, path, form):
    rows = list(csv.reader(path.read_text(encoding="utf-8").splitlines()))
    headings = [Heading(f"c{n}", text.removesuffix(" (min)")) for n, text in enumerate(rows[0])]
    body = [row for row in rows[1:] if row[0] not in ("", "0")]
    expected = {
        f"c{n}": [None if cell in ("", "-") else float(cell) for cell in column]
        for n, column in enumerate(zip(*body, strict=True))
    }
    table = read(FORMS[form](rows), headings)
    assert table.columns_of_values() == expected
    assert bool(table.row_zero) == (rows[1][0] == "0")
    assert len(table.totals) == (rows[-1][0] == "")


def test_standard_input(monkeypatch, queue):
    stream = io.TextIOWrapper(io.BytesIO("ST\n4\n".encode("utf-16")), encoding="ascii")
    monkeypatch.setattr(sys, "stdin", stream)
    table = read_table("-", queue)
    assert (table.source, table.columns_of_values()) == ("standard input", {"service": [4]})


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("Service time (min)\n1.5\n\n2\nSource: my notes\n", {}, [1.5, 2]),
        ("service\n1,5\n2,25\n", {}, [1.5, 2.25]),
        ("service\n1\n-\n3\n", {}, [1, None, 3]),
        ("service\n5 min\n7 min\n", {}, [5, 7]),
        ("service\nyes\nNo\n", {}, [1, 0]),
        ("Service\n\nid,service\n1,5\n2,6\n", {}, [5, 6]),
        ("3\n4\n", {"mapping": {"#1": "service"}}, [3, 4]),
        ("3,5\n4,5\n", {"mapping": {"#1": "service"}, "decimal": ","}, [3.5, 4.5]),
        ("3,5\n4,6\n", {"mapping": {"#2": "service"}}, [5, 6]),
        ("id;service\n1;1.234\n2;0.5\n", {}, [1.234, 0.5]),
        ("id;service\n1;1.234\n2;0,5\n", {}, [1234, 0.5]),
        ("rate;0,5\n\nid;service\n1;1,234\n", {}, [1.234]),
        ("id;service\n1;1.234\n", {"decimal": "comma"}, [1234]),
        ("id,service\n1,1.234\n", {}, [1.234]),
        ('id,service\n1,"1,234"\n', {}, [1234]),
        ("id,idle,service\n1,2\n2,3,4\n", {}, [None, 4]),
        ("id,service\n1,2\n\nid,service\n1,5\n", {"range": "A4:B5"}, [5]),
        ("|id|service|\n|-|-|\n|1|**4**|\n|2||\n", {}, [4, None]),
        ("│ id │ service │\n├────┼─────────┤\n│ 1 │ 4 │\n", {}, [4]),
        ("id weather service\n1 Very good 5\n2 Poor 3\n", {}, [5, 3]),
        ("Customer Odd one Service time\n1 9 5\n2 9 3\n", {}, [5, 3]),
        ("event,service\narrival,2\ndeparture,3\nMax,4\n", {}, [2, 3, 4]),
    ],
)
def test_service_times(read, text, options, expected):
    assert read(text, **options).columns_of_values()["service"] == expected


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("", {}, ["it is empty"]),
        ("id,service\n", {}, ["line 1", "no rows"]),
        ("a,b\n1,2\n", {}, ["'a', 'b'", "--map"]),
        ("3\n4\n", {}, ["no header", '--map "#1=']),
        ("3,5\n4,5\n", {"mapping": {"#1": "service"}}, ["--decimal"]),
        ("Service\nid2,secs\n1,5\n", {}, ["--map"]),
        ("Service\n\nfoo,secs\n1,5\n", {}, ["no rows"]),
        ("Customer,1,2,3\nService,4,5,6\n", {}, ["Transpose"]),
        ("id;service\n1;1.234\n", {}, ["line 2, field 2", "'1.234'", "--decimal"]),
        ("id;service\n1;1.5\n2;2,5\n", {}, ["line 3, field 2", "line 2, field 2", "--decimal"]),
        ("id;service\n1;1.5\n", {"decimal": ","}, ["'1.5' is not a number", "--decimal"]),
        ("id,service\n1,1,5\n", {}, ["line 2", "3 fields"]),
        ('id,service\n1,"2\n2,3\n', {}, ["line 2", "never closed"]),
        ("id,service\n1,2\n2,about 3\n", {}, ["line 3, field 2", "'about 3'", "'service'"]),
        ("service\nabc\n3\n", {}, ["line 2", "'abc'"]),
        ("service\n3\nabc\n", {}, ["line 3", "'abc'"]),
        ("service\n3\nnot recorded\n4\n", {}, ["line 3", "--range"]),
        ("service\n3 min\n2 hours\n", {}, ["line 3"]),
        ("AT,ST\n1,2\nabc,def\n3,4\n", {}, ["line 3", "'abc'"]),
        ("AT,ST\n1,2\n#REF!,4\n", {}, ["line 3, field 1"]),
        ("id ST AT\n1 4 0\n2 1\n", {}, ["line 3", "Write -"]),
        ("id,ST\n1,2\n\nid,ST\n1,5\n", {}, ["A1:B2, A4:B5", "--range"]),
        ("id,ST\n1,2\n", {"range": "banana!"}, ["not a range"]),
        ("id,ST\n1,2\n", {"range": "F2:G9"}, ["nothing in F2:G9"]),
        ("id,ST\n1,2\n", {"sheet": "One"}, ["not a workbook"]),
        ("id,ST\n1,2\n", {"decimal": ";"}, ["not a decimal mark"]),
    ],
)
def test_errors_name_the_place_and_the_mend(read, text, options, words):
    with pytest.raises(FileError) as caught:
        read(text, **options)
    assert [word for word in words if word not in str(caught.value)] == []


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("ST;Coût\n1;2\n".encode("cp1252"), "read as cp1252"),
        ('id,ST\n1,"1,234"\n', "--decimal comma"),
        ("id,Arrival (hours)\n1,2\n", "in hours and the model in minutes"),
        ("id,ST (%)\n1,2\n", "not divided by 100"),
        ("AT\n12:55\n1:05\n", "go back"),
        ("id,ST,AT\n1,2\n", "line 2"),
        ("ST\n1\n\n2\n", "line 3"),
    ],
)
def test_what_was_assumed_is_noted(read, content, note):
    assert note in " ".join(read(content).notes)


def test_digits_clocks_and_kinds(read):
    headings = [Heading("digits"), Heading("at"), Heading("code", kind="text")]
    table = read(
        "digits,at,code,x\n07,8:30,007,3\n45,9,NA,a\n", [*headings, Heading("x", kind="any")]
    )
    first, second = (row.cells for row in table.rows)
    assert [(c.digits, c.padded) for c in (first[0], second[0])] == [(2, True), (2, False)]
    assert (first[1].clock, second[1].clock) == (True, False)
    assert [values(row) for row in table.rows] == [[7, 510, "007", 3], [45, 9, "NA", "a"]]


def test_one_heading_takes_a_bare_list(read):
    assert read("3.5\n4\n", [Heading("x")]).columns_of_values() == {"x": [3.5, 4]}


def wide(columns):
    """ST is the first column and AT the last."""
    return [["ST", *(f"c{k}" for k in range(columns - 2)), "AT"], [1, *[0] * (columns - 2), 2]]


def test_a_column_past_those_that_are_searched_is_not_lost_unseen(read):
    def text(columns):
        return "\n".join(",".join(map(str, row)) for row in wide(columns))

    assert read(text(2_000)).columns_of_values() == {"service": [1], "arrival": [2]}
    with pytest.raises(FileError, match="past the limit of 2,000 columns"):
        read(text(2_001))
    frame = {header: [value] for header, value in zip(*wide(2_001), strict=True)}
    assert read(frame).columns_of_values() == {"service": [1], "arrival": [2]}


def test_a_table_wholly_past_those_columns_is_refused(read, workbook):
    with pytest.raises(FileError, match="past the limit of 2,000 columns"):
        read(workbook({"Far": {"DAA1": [["ST"], [1], [2]]}}))


@pytest.mark.parametrize("line", ["{},{}", "{}\t{}", "{}       {}", "| {} | {} |", "{} │ {}"])
@pytest.mark.parametrize("end", ["", "\n"])
def test_lines_and_fields_are_counted_as_stated(read, monkeypatch, line, end):
    text = "\n".join(line.format(*row) for row in [("ID", "ST"), (1, 5), (2, 6)]) + end
    for name, count, word in ("TEXT_LINES", 3, "lines"), ("TEXT_FIELDS", 6, "fields"):
        monkeypatch.setattr(limits, name, count - 1)
        with pytest.raises(FileError, match=f"the limit of {count - 1} {word}"):
            read(text)
        monkeypatch.setattr(limits, name, count)
    assert read(text).column("service").values == [5, 6]
