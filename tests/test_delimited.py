import random

import numpy as np
import pytest

from bayesrecruit import InputError
from bayesrecruit.data.formats import delimited
from bayesrecruit.data.grid import Grid

PLAIN = ["1", "2.5", "", "NA", "null", " 7 ", "Lofoten", '"Møre"', '""', '" a "', "007", "\\", "'"]
ODD = ['"a,b;c"', ' "a"', '"a" ', 'a"b', '"a""b"', '"two\nlines"', '"', "\ufeff1", "\x0c"]


def outcome(build, *arguments):
    try:
        grid = build(*arguments, "file")
    except InputError as error:
        return str(error)
    return list(grid.rows(np.arange(len(grid)))), grid.positions.tolist()


def invented_text(rng, delimiter):
    width, oddness = rng.randint(1, 4), rng.choice([0, 0.02, 0.2])

    def line():
        count = rng.randint(0, 5) if rng.random() < oddness else width
        return delimiter.join(
            rng.choice(ODD if rng.random() < oddness else PLAIN) for _ in range(count)
        )

    return "\n".join(line() for _ in range(12)) + rng.choice(["", "\n"])


@pytest.mark.parametrize("delimiter", ",;\t| ")
def test_both_readers_find_the_same_cells_on_the_same_lines(delimiter):
    rng = random.Random(0)
    for _ in range(300):
        text = invented_text(rng, delimiter)
        lines = [f"{line}\n" for line in text.split("\n")]
        lines[-1] = lines[-1][:-1]
        blocks = filter(None, ("".join(lines[i : i + 3]) for i in range(0, len(lines), 3)))
        assert outcome(Grid.of_parts, delimited.parts(blocks, delimiter, "file")) == outcome(
            Grid.of_rows, delimited.rows([text], delimiter, "file", 1)
        ), text


def test_a_table_as_r_writes_it_needs_only_the_fast_reader(monkeypatch):
    monkeypatch.delattr(delimited, "rows")
    blocks = iter(['"","stock","ssb"\n"1","cod, north",5.5\n', '"2","cod, north",NA\n'])
    assert outcome(Grid.of_parts, delimited.parts(blocks, ",", "file")) == (
        [["", "stock", "ssb"], ["1", "cod, north", "5.5"], ["2", "cod, north", "NA"]],
        [1, 2, 3],
    )


def test_half_a_character_is_kept_as_it_is():
    blocks = iter(["a\ud800,1\n"])
    assert outcome(Grid.of_parts, delimited.parts(blocks, ",", "file"))[0] == [["a\ud800", "1"]]
