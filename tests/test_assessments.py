"""Each assessment program's output gives the stock that it was written from."""

import io
import struct

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayesrecruit as br
from bayesrecruit.advice.life_check import yearly_totals
from bayesrecruit.data import limits
from bayesrecruit.data.formats import r_objects
from bayesrecruit.stock_recruit import read_life_history
from tests import assessments as known
from tests.assessments import FOLDER, NUMBERS, YEARS
from tests.ss3_model import Model

CONTENT = {
    "Stock Synthesis": Model().report().encode(),
    "ASAP": known.asap().encode(),
    "FLR": known.r_bytes("flr.RData"),
    "SAM": known.r_bytes("sam.rds"),
    "SAG": known.sag().encode(),
    "RCT3": known.RCT3.encode(),
}
SPAWNERS = {
    "Stock Synthesis": known.spawners(0.25, 0.25) / 2,
    "ASAP": known.spawners(0.25, 0.25),
    **dict.fromkeys(("FLR", "SAM", "SAG"), known.spawners(0.25, 0.5)),
}
STOCKS, FITS = FOLDER / "flr_stocks.rds", FOLDER / "sam_fits.rds"
WHOLE = ["Stock Synthesis", "ASAP", "FLR", "SAM"]


def file(program):
    return io.BytesIO(CONTENT[program])


@pytest.mark.parametrize("program", ["ASAP", "FLR", "SAM", "SAG"])
def test_recruits_are_lagged_by_their_age(program):
    data = br.read_stock_recruit(file(program))
    expected = np.array([YEARS[:-1], SPAWNERS[program][:-1], NUMBERS[1:, 0]])
    estimated = 8 if program == "SAG" else 9  # its last has no interval
    np.testing.assert_allclose(data.frame.T, expected[:, :estimated], rtol=1e-9)
    assert data.details["recruit_age"] == 1 and data.known_spawners.index[-1] == 2010


@pytest.mark.parametrize("program", WHOLE)
def test_surveys_and_numbers(program):
    data = br.read_surveys(file(program), stock_file=file(program))
    first = 0 if program == "Stock Synthesis" else 1
    stock, trawl = (rows for _, rows in data.frame.groupby(data["survey"] == "Trawl"))
    assert set(stock["survey"]) == {"stock"} and set(stock["age"]) == {first, first + 1}
    assert set(trawl["age"]) == ({1} if first == 0 else {1, 2})
    assert set(YEARS) - set(trawl["year"]) == ({2005} if program in WHOLE[:2] else set())
    for rows, scale in ((stock, 1), (trawl, 100)):
        truth = NUMBERS[rows["year"] - 2001, rows["age"] - first]
        np.testing.assert_allclose(rows["index"] * scale, truth, rtol=1e-9)
    np.testing.assert_allclose(trawl["timing"], 0.625)
    cv = {"ASAP": 0.3, "FLR": 0}.get(program, np.sqrt(np.expm1(0.09)))
    np.testing.assert_allclose(trawl.get("cv", 0), cv)
    assert any("Eggs" in notice or "Acoustic" in notice for notice in data.notices)


@pytest.mark.parametrize("program", WHOLE)
def test_the_life_history_gives_the_assessments_own_stock_and_survival(program):
    life = read_life_history(file(program))
    rate = 1 - np.exp(-0.4)
    assert life.year == 2010 and f"{rate:.2f}" in life.notices[0]
    assert life.numbers @ life.spawning(rate) == pytest.approx(SPAWNERS[program][-1])
    np.testing.assert_allclose(life.survival(rate), np.exp(-known.FISHING - known.MORTALITY))
    np.testing.assert_allclose(life.weight, 1.5 * known.WEIGHT)


@pytest.mark.parametrize("program", ["ASAP", "FLR", "SAM"])
def test_landings_are_told_from_discards(program):
    life = read_life_history(file(program))
    np.testing.assert_allclose(life.landed_share, known.LANDED)
    np.testing.assert_allclose(life.landed_weight, known.LANDED_WEIGHT)
    expected = [SPAWNERS[program], known.CATCH, known.LANDINGS]
    np.testing.assert_allclose(yearly_totals(life).T, expected)


def asap(**changes):
    return io.StringIO(known.asap(**changes))


def in_2004(factor):
    return np.where(YEARS == 2004, factor, 1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"SSB": SPAWNERS["ASAP"] * in_2004(1.03)}, "spawning stock in 2004"),
        ({"discard.pred": [(known.CATCH - known.LANDINGS) * in_2004(2)]}, "catch in 2004"),
        ({"catch.pred": [known.CATCH / 2], "discard.pred": [known.CATCH / 2]}, "landings in"),
    ],
)
def test_a_life_history_that_misses_its_assessment_in_any_year_is_refused(changes, message):
    with pytest.raises(br.InputError, match=rf"{message}.* would be [\d.]+, but the file has \d"):
        read_life_history(asap(**changes))
    assert len(br.read_stock_recruit(asap(**changes))) == 9


def test_a_gap_under_two_percent_is_stated():
    life = read_life_history(asap(SSB=SPAWNERS["ASAP"] / in_2004(1.019)))
    assert "spawning stock in 2001-2010, to within 1.90%" in " ".join(life.notices)


@pytest.mark.parametrize(("path", "sheet"), [(STOCKS, "observed_catch"), (FITS, "other_catch")])
def test_r_objects_are_checked_against_their_catch(path, sheet):
    with pytest.raises(br.InputError, match=r"Its catch in 20\d\d would be.*fitted ones"):
        read_life_history(path, sheet=sheet)
    assert len(br.read_stock_recruit(path, sheet=sheet)) == 9


@pytest.mark.parametrize("path", [STOCKS, FITS])
def test_without_a_plus_group_the_oldest_fish_die(path):
    life = read_life_history(path, sheet="no_plus")
    assert not life.plus_group
    assert life.per_recruit()[0] == pytest.approx(0.5 * np.exp(-0.3) + 2 * np.exp(-0.5))


@pytest.mark.parametrize("path", [STOCKS, FITS])
def test_mature_fish_of_age_0_are_not_spawners(path):
    life = read_life_history(path, sheet="mature_age_0")
    data = br.read_stock_recruit(path, sheet="mature_age_0")
    np.testing.assert_allclose(data["spawners"], SPAWNERS["FLR"])
    np.testing.assert_allclose(yearly_totals(life)["spawning stock"], SPAWNERS["FLR"])
    assert all("age 0 out of the spawners" in " ".join(each.notices) for each in (life, data))


@pytest.mark.parametrize("path", [STOCKS, FITS])
def test_age_0_of_a_late_spawner_was_spawned_the_year_before(path):
    data = br.read_stock_recruit(path, sheet="ring_0")
    expected = [YEARS[:-1], known.spawners(0.25, 0.67)[:-1], NUMBERS[1:, 0]]
    np.testing.assert_allclose(data.frame.T, expected)
    assert data.details["recruit_age"] == 0 and "winter rings" in " ".join(data.notices)


def test_an_older_first_age_of_a_late_spawner_may_be_in_rings():
    with pytest.raises(br.InputError, match="--lag"):
        br.read_stock_recruit(STOCKS, sheet="ring_1")
    rings = br.read_stock_recruit(STOCKS, sheet="ring_1", lag=2)
    np.testing.assert_allclose(rings["recruits"], NUMBERS[2:, 0])
    unnamed = br.read_stock_recruit(STOCKS, sheet="late")
    np.testing.assert_allclose(unnamed["recruits"], NUMBERS[1:, 0])
    assert "winter rings, give --lag 2" in unnamed.notices[0]


def test_a_herring_code_in_ices_xml_reaches_the_table_reader():
    text = known.sag().replace("cod.invented", "her.27.nirs")
    with pytest.raises(br.InputError, match="--lag"):
        br.read_stock_recruit(io.StringIO(text))


@pytest.mark.parametrize(
    ("source", "sheet", "fitted"),
    [
        (lambda: STOCKS, "forecast", 7),
        (lambda: FITS, "unseen", 8),
        (lambda: asap(**{"SR.resids": {"logR.dev": 0.1 * (YEARS < 2010)}}), None, 8),
        (
            lambda: asap(
                **{"fleet.sel.start.age": [3, 3], "control.parms": {"index.sel.start.age": [2, 1]}}
            ),
            None,
            8,
        ),
    ],
)
def test_recruits_that_were_not_estimated_are_left_out(source, sheet, fitted):
    data = br.read_stock_recruit(source(), sheet=sheet)
    np.testing.assert_allclose(data["recruits"], NUMBERS[1 : fitted + 1, 0])
    assert len(br.read_stock_recruit(source(), sheet=sheet, exclude_filled=False)) == 9


def test_sams_fleets_count_by_their_f():
    life = read_life_history(FITS, sheet="two_fleets")
    np.testing.assert_allclose(life.weight, 1.5 * known.WEIGHT)
    np.testing.assert_allclose(life.f_spwn, 0.25)


def test_sam_with_no_landed_fraction_lands_everything():
    totals = yearly_totals(read_life_history(FITS, sheet="all_landed"))
    np.testing.assert_allclose(totals["landings"], known.CATCH)


@pytest.mark.parametrize(("sheet", "curve"), [("hockey_stick", True), ("autoregressive", False)])
def test_any_curve_of_sams_is_named(sheet, curve):
    notices = br.read_stock_recruit(FITS, sheet=sheet).notices
    assert ("curve of its own" in " ".join(notices)) == curve


def test_asaps_output_may_be_in_eggs():
    eggs = np.broadcast_to(900 * known.MATURE * known.WEIGHT, NUMBERS.shape)
    changes = {"maturity": eggs, "fecundity": eggs, "SSB": 900 * SPAWNERS["ASAP"]}
    life = read_life_history(asap(options={"isfecund": 1}, **changes))
    np.testing.assert_allclose(life.maturity * life.spawning_weight, eggs[0])


@pytest.mark.parametrize("in_the_sum", [True, False])
def test_asaps_share_of_a_year_and_missing_cell(in_the_sum):
    counts, totals = NUMBERS / 100, NUMBERS.sum(axis=1) / 100
    if in_the_sum:
        counts[0, 0] = -1
        shares, totals[0] = counts / counts.sum(axis=1)[:, None], counts[0, 1:].sum()
    else:
        shares = counts / totals[:, None]
        shares[0, 0] = -0.999
    changes = {
        "control.parms": {"index.month": [0.3, 4]},
        "index.comp.mats": {"Trawl.ob": shares},
        "index.obs": {"Trawl": totals[YEARS != 2005]},
    }
    first = br.read_surveys(asap(**changes)).frame.query("year == 2001")
    np.testing.assert_allclose(first[["age", "index", "timing"]], [[2, 40, 0.3]])


def test_flr_pairs_and_harvest_rates():
    others = FOLDER / "flr_others.rds"
    pairs = br.read_stock_recruit(others, sheet="pairs", covariates=["sst"], lag=1)
    expected = [YEARS[:-1], SPAWNERS["FLR"][:-1], NUMBERS[1:, 0], np.arange(1, 10)]
    np.testing.assert_allclose(pairs.frame.T, expected)
    each = (1 - 0.25 * known.FISHING) * np.exp(-0.1) * known.WEIGHT * known.MATURE
    rates = br.read_stock_recruit(others, sheet="rates")
    np.testing.assert_allclose(rates["spawners"], NUMBERS[:-1] @ each)


def test_rct3_input():
    data = br.read_surveys(file("RCT3"), stock_age=3)
    rows = data.frame.groupby("survey").agg(list).loc[["Trawl", "Seine", "stock"]]
    assert rows["index"].tolist() == [[4.5, 6.5, 3.5, 8.5], [2.5, 1.5], [900, 1200]]
    assert [years[0] for years in rows["year"]] == [2002, 2004, 2004]
    ageless = br.read_surveys(io.StringIO(known.RCT3.replace("Seine2", "SeineQ3")))
    assert "SeineQ3 has no age" in ageless.notices[0]


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (FOLDER / "flr_others.rds", {}, "--sheet: pairs, rates, draws"),
        (FOLDER / "flr_others.rds", {"sheet": "draws"}, r"several iterations.*iterMedians"),
        (FOLDER / "flr_others.rds", {"sheet": "a4a"}, r"an a4a fit.*saveRDS\(stock \+ x"),
        (FOLDER / "flr.RData", {"sheet": "indices"}, "FLIndices output, which has no spawners"),
        (FOLDER / "wham.rds", {"sheet": "two_stocks"}, r"several stocks.*write\.csv"),
        (b"structure(list(info = 1, t.series = 2))", {}, r"Beaufort.*write\.csv\(dget"),
        (b"#V3.30.22;_Stock_Synthesis\n1971 #_StartYr\n", {}, "Give the Report.sso"),
        (b"# ASAP VERSION 3.0\n44\n", {}, r"Give the \.rdat"),
        (b"%PDF-1.4\n\x00", {}, "a PDF"),
        (CONTENT["Stock Synthesis"].partition(b"Late")[0], {}, "cut short"),
        (CONTENT["ASAP"][:3000], {}, "ASAP output that cannot be read"),
        (CONTENT["SAM"][:3000], {}, "R data that cannot be read"),
        (CONTENT["SAG"][:500], {}, r"not sound XML.*line \d"),
        (CONTENT["SAG"].replace(b"\n", b"\n<!DOCTYPE a>", 1), {}, "DOCTYPE"),
        (CONTENT["RCT3"].replace(b"2 4 2", b"2 5 2"), {}, "line 2: it declares 5"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_named_with_a_remedy(source, options, message):
    with pytest.raises(br.InputError, match=message):
        br.read_stock_recruit(
            io.BytesIO(source) if isinstance(source, bytes) else source, **options
        )


def test_a_parsed_format_has_a_limit(monkeypatch):
    monkeypatch.setattr(limits, "MOST_PARSED", len(CONTENT["ASAP"]))
    assert len(br.read_stock_recruit(file("ASAP"))) == 9
    with pytest.raises(br.InputError, match="over the limit"):
        br.read_stock_recruit(io.BytesIO(CONTENT["ASAP"] + b"\n"))


def short_form(name, state):
    """R's short form of a vector, as it is saved."""
    symbol = struct.pack(">iii", 1, 0x40009, len(name)) + name
    end = struct.pack(">i", 254)
    return struct.pack(">ii", 238, 2) + symbol + end + state + end


@pytest.mark.parametrize(("count", "as_text"), [(2e9, False), (1e7, True)])
def test_a_tiny_r_file_cannot_stand_for_a_vast_vector(count, as_text):
    vector = short_form(b"compact_intseq", struct.pack(">iiddd", 14, 3, count, 1, 1))
    if as_text:
        state = struct.pack(">i", 2) + vector + struct.pack(">i", 254)
        vector = short_form(b"deferred_string", state)
    content = b"X\n" + struct.pack(">iii", 2, 0x40000, 0x20300) + vector
    with pytest.raises(br.InputError, match=r"over 4,000,000 texts and objects.*saveRDS"):
        br.read_stock_recruit(io.BytesIO(content))


matrices = st.integers(1, 4).flatmap(
    lambda width: st.lists(
        st.lists(st.floats(-1e30, 1e30), min_size=width, max_size=width), min_size=1, max_size=4
    )
)


@settings(derandomize=True, deadline=None, max_examples=100, database=None)
@given(st.dictionaries(st.from_regex(r"[A-Za-z][\w.]{0,6}", fullmatch=True), matrices, min_size=1))
def test_any_list_of_matrices_comes_back_from_r_text(members):
    parsed = r_objects.parse_text(known.as_r({"inner": members}))["inner"]
    assert parsed.names == list(members)
    for name, matrix in members.items():
        np.testing.assert_allclose(parsed[name].array, matrix, rtol=1e-11)


def read_everything(content):
    """Every reader gives sound values, or an ``InputError``."""
    readers = (
        lambda: br.read_stock_recruit(io.BytesIO(content)).frame,
        lambda: br.read_surveys(io.BytesIO(content), stock_file=io.BytesIO(content)).frame[
            ["index"]
        ],
        lambda: br.read_surveys(io.BytesIO(content)).frame[["year", "age", "index"]],
        lambda: pd.DataFrame(read_life_history(io.BytesIO(content)).spawning(0.1)),
    )
    for reader in readers:
        try:
            values = reader().to_numpy(float)
        except br.InputError:
            continue
        assert values.size and np.isfinite(values).all() and (values >= 0).all()


PIECES = [bytes([byte]) for byte in b'\x00\x01\xff\xfe\x13 \n-.09e_#(),="<>/:'] + [b"NA", b"1e999"]


@pytest.mark.parametrize("program", CONTENT)
@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(
    edits=st.lists(
        st.tuples(
            st.floats(0, 1), st.integers(0, 4), st.lists(st.sampled_from(PIECES), max_size=4)
        ),
        min_size=1,
        max_size=3,
    )
)
def test_damaged_output_gives_sound_data_or_an_input_error(program, edits):
    content = CONTENT[program]
    for share, length, new in edits:
        at = int(share * len(content))
        content = content[:at] + b"".join(new) + content[at + length :]
    read_everything(content)
