"""Bytes to text, and text to cells."""

import csv
import io
import random

import numpy as np
import pytest

import bayesrecruit as br
from bayesrecruit.data.formats import text

PLAIN = ["1", "2.5", "", "NA", "null", " 7 ", "Lofoten", '"Møre"', '""', '" a "', "007", "\\", "'"]
ODD = ['"a,b;c"', ' "a"', '"a" ', 'a"b', '"a""b"', '"two\nlines"', '"', "\ufeff1", "\x0c"]
NAMES = ["Søndeledfjord", "Ísafjörður", "Año", "Rivière-à-Mars", "Größe", "Møre – nord", "Ål (°C)"]


def cells_and_lines(content):
    grid = text.split(content, "file")
    return list(grid.rows(np.arange(len(grid)))), grid.positions.tolist()


def invented_text(rng, delimiter):
    width, oddness = rng.randint(1, 4), rng.choice([0, 0.02, 0.2])

    def line():
        count = rng.randint(0, 5) if rng.random() < oddness else width
        return delimiter.join(
            rng.choice(ODD if rng.random() < oddness else PLAIN) for _ in range(count)
        )

    return "\n".join(line() for _ in range(12)) + rng.choice(["", "\n"])


def as_python_reads(content, delimiter):
    """The rows that hold something, and the lines on which they start, after one of sep=."""
    reader = csv.reader(
        io.StringIO(content), delimiter=delimiter, skipinitialspace=delimiter != "\t"
    )
    rows, lines, line = [], [], 2
    for row in reader:
        if any(cells := [cell.strip() for cell in row]):
            rows.append(cells)
            lines.append(line)
        line = reader.line_num + 2
    return rows, lines


@pytest.mark.parametrize("delimiter", ",;\t| ")
def test_text_read_in_parts_has_the_same_cells_on_the_same_lines(delimiter, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK", 60)
    monkeypatch.setattr("bayesrecruit.data.grid._BATCH", 5)
    monkeypatch.setattr("bayesrecruit.data.grid._LEAST_ROWS", 2)
    rng = random.Random(0)
    for _ in range(300):
        content = invented_text(rng, delimiter)
        expected = as_python_reads(content, delimiter)
        try:
            assert cells_and_lines(f"sep={delimiter}\n{content}") == expected, content
        except br.InputError as error:
            assert "never closed" in str(error)
            assert '"' in content.replace("\n", delimiter).split(delimiter), content


def test_a_table_as_r_writes_it():
    assert cells_and_lines('"","stock","ssb"\n"1","cod, north",5.5\n"2","cod, north",NA\n') == (
        [["", "stock", "ssb"], ["1", "cod, north", "5.5"], ["2", "cod, north", "NA"]],
        [1, 2, 3],
    )


def test_half_a_character_is_kept_as_it_is():
    assert cells_and_lines("a\ud800,1\n")[0] == [["a\ud800", "1"]]


def hauls(*areas):
    rows = (f"{area},{i},1990,{i % 9},2.5\r\n" for i, area in enumerate(areas))
    return "area,station,year,age0,age1\r\n" + "".join(rows)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("name", NAMES)
def test_a_name_survives_however_the_file_was_saved(name, encoding):
    for content in (hauls(name), hauls(*[name] * 50), hauls(*["North"] * 300, name)):
        decoded, notices = text.decode(content.encode(encoding), "file", None)
        assert decoded == content.replace("\r\n", "\n")
        assert bool(notices) == (encoding in ("cp1252", "utf-16-le"))


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Баренцево", "cp1251"), ("北海道", "cp932"), ("Müritz", "cp850"), ("Århus", "mac_roman")],
)
def test_another_code_page_can_only_misspell_a_name(write, name, encoding):
    file = write(hauls(name, name).encode(encoding))
    guessed, told = br.read_stations(file), br.read_stations(file, encoding=encoding)
    assert guessed.frame.assign(area=name).equals(told.frame)
    assert any("--encoding" in notice for notice in guessed.notices)


def test_a_code_page_after_the_mark_of_utf_8_is_refused(write):
    with pytest.raises(br.InputError, match="line 2: a character is not UTF-8"):
        br.read_stations(write(b"\xef\xbb\xbf" + hauls("Søndeled").encode("cp1252")))
