"""A table of calendar years gives back the broods that made it, or says why it cannot."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayesrecruit as br

YEARS = np.arange(1990, 2012)
SPELLINGS = {
    "A{}": "345",
    "p{}": "345",
    "prop_age_{}": "345",
    "TR{}": "345",
    "Age {}": "345",
    "age{}_obs": "345",
    "{}": ["1.1", "1.2", "1.3"],
    "age_{}": ["32", "42", "52"],
}


class River:
    """Broods of ages 3 to 5, and the runs that they make in ``YEARS``."""

    def __init__(self, seed=0):
        rng, born = np.random.default_rng(seed), np.arange(YEARS[0] - 5, YEARS[-1])
        sent = rng.lognormal(9, 0.5, (len(born), 1)) * rng.dirichlet([6, 15, 9], len(born))
        self.broods = pd.DataFrame(sent.round(), born, [3, 4, 5])
        self.fish = np.column_stack([self.broods[age][YEARS - age] for age in self.broods])
        self.run = self.fish.sum(axis=1)
        self.shares = self.fish / self.run[:, None]
        self.harvest = (rng.uniform(0.2, 0.7, len(YEARS)) * self.run).round()
        self.escapement = self.run - self.harvest

    def table(self, ages=None, spelling="A{}", time="year", **more):
        names = [spelling.format(age) for age in SPELLINGS.get(spelling, "345")]
        ages = dict(zip(names, (self.shares if ages is None else ages).T, strict=True))
        return pd.DataFrame({time: YEARS, "escapement": self.escapement, **more, **ages})

    def assert_read(self, source, lacking=(), **options):
        data = br.read_stock_recruit(source, **options)
        complete = [year for year in YEARS[:-5] if year not in lacking]
        assert data["year_class"].tolist() == complete
        np.testing.assert_allclose(data["recruits"], self.broods.sum(axis=1)[complete])
        np.testing.assert_allclose(data["spawners"], self.escapement[data["year_class"] - 1990])
        return data


RIVER = River()
PLAIN = RIVER.table(harvest=RIVER.harvest)
THIRD = RIVER.harvest // 3
REST = RIVER.harvest - 2 * THIRD - 9
SCALES = np.random.default_rng(1).integers(10, 90, (len(YEARS), 3))


@settings(derandomize=True, deadline=None, max_examples=100, database=None)
@given(
    seed=st.integers(0, 1000),
    form=st.sampled_from(["shares", "percentages", "fish", "counts"]),
    size=st.integers(0, 6),
    spelling=st.sampled_from(list(SPELLINGS)),
    time=st.sampled_from(["year", "return_year", "Run Year"]),
)
def test_any_run_table_gives_back_its_broods(seed, form, size, spelling, time):
    river = River(seed)
    harvest, rate = river.harvest, river.harvest / river.run
    columns = [
        {"harvest": harvest, "harvest_cv": 0.2},
        {"Total Run": river.run},
        {"catch": harvest, "run": river.run},
        {"harvest_rate": rate},
        {"Exploitation (%)": 100 * rate},
        {"sport": harvest - 90, "commercial_catch": 60, "broodstock": 30, "effort": 7},
        {"sport_harvest": harvest - 50, "net_harvest": 50, "total_harvest": harvest},
    ][size]
    ages = {"shares": river.shares, "percentages": 100 * river.shares, "fish": river.fish}.get(form)
    if ages is None:
        ages, spelling = river.fish / YEARS[:, None] * 40, "count_age{}"
    table = river.table(ages, spelling, time, **columns).sample(frac=1, random_state=seed)
    assert river.assert_read(table).known_spawners.index.tolist() == YEARS.tolist()


@pytest.mark.parametrize("spelling", ["n_age{}_obs", "age{}"])
def test_scales_divide_a_run_that_includes_its_brood_stock(spelling):
    table = RIVER.table(SCALES, spelling, F_rate=0.2, B_take_obs=40, n_W_obs=50, n_H_obs=0)
    data = br.read_stock_recruit(table.rename(columns={"escapement": "S_obs"}))
    run = (RIVER.escapement + 40) / 0.8
    first = sum(run[age] * SCALES[age, age - 3] / SCALES[age].sum() for age in (3, 4, 5))
    assert data["recruits"][0] == pytest.approx(first)


@pytest.mark.parametrize(
    "fisheries",
    [
        {"upper_river_harvest": THIRD, "lower_river_harvest": THIRD + 9, "marine_harvest": REST},
        {"Comm": THIRD, "tribal": THIRD + 9, "Sport": REST, "catch_and_release": THIRD},
        {"treaty_harvest": RIVER.harvest / 2, "nontreaty_harvest": RIVER.harvest / 2},
        {"harvest": RIVER.harvest, "harvest_rate": (RIVER.harvest / RIVER.run).round(2)},
        {"harvest": RIVER.harvest, "temperature": 10 + RIVER.shares[:, 0], "row": YEARS - 1989},
    ],
)
def test_every_fishery_counts_once(fisheries):
    RIVER.assert_read(RIVER.table(**fisheries))


def test_percent_signs_and_a_returns_column(write):
    table = RIVER.table(harvest=RIVER.harvest, Return=RIVER.run)
    table[["A3", "A4", "A5"]] = (100 * table[["A3", "A4", "A5"]]).astype(str) + "%"
    RIVER.assert_read(write(table.to_csv(index=False)))


@pytest.mark.parametrize(
    "change",
    [
        {"A3": np.nan, "A4": np.nan, "A5": np.nan},
        {"A3": 0, "A4": 0, "A5": 0},
        {"harvest": np.nan},
        {"sample_size": 0},
        {"imputed": 1},
        {"use": 0},
    ],
)
def test_a_year_that_is_not_known_spoils_its_broods(change):
    table = PLAIN.assign(sample_size=200, imputed=0, use=1)
    table.loc[YEARS == 2000, list(change)] = list(change.values())
    RIVER.assert_read(table, lacking=[1995, 1996, 1997, *[2000] * ("use" in change)])


def test_several_sets_of_ages():
    def named(prefix, values):
        return {f"{prefix}{age}": each for age, each in zip("345", values.T, strict=True)}

    RIVER.assert_read(PLAIN.assign(**named("n", 300 * RIVER.shares)))
    RIVER.assert_read(PLAIN.assign(**named("fish", RIVER.fish)))
    caught = RIVER.fish * [0.1, 0.4, 0.6]
    halves = named("caught", caught) | named("counted", RIVER.fish - caught)
    RIVER.assert_read(PLAIN.iloc[:, :3].assign(**halves))
    with pytest.raises(br.InputError, match=r"several sets of ages.*'A3', 'n3'"):
        br.read_stock_recruit(PLAIN.assign(**named("n", SCALES)))


def slipped(table, column, value):
    return table.assign(**{column: table[column].where(YEARS != 1993, value)})


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (slipped(PLAIN, "A4", 0.05), r"row 4: the ages of 1993.*and not 1\."),
        (slipped(RIVER.table(RIVER.fish, run=RIVER.run), "A4", 5), "row 4: the ages of 1993"),
        (slipped(PLAIN.assign(run=RIVER.run), "harvest", 5), "row 4, column 'run'.*not the run"),
        (slipped(RIVER.table(run=RIVER.run), "run", 5), "row 4.*less than that year's spawners"),
        (slipped(RIVER.table(harvest_rate=0.4), "harvest_rate", 40), "row 4.*leaves no fish"),
        (RIVER.table(harvest=0.4), "call it harvest_rate"),
        (RIVER.table(**{"harvest_rate (%)": 0.4}), "headed as a percentage"),
        (RIVER.table(**{"harvest (thousands)": RIVER.harvest / 1000}), "different units"),
        (PLAIN.assign(nets=RIVER.harvest / 2), "'nets', which may be part of the run"),
        (PLAIN.assign(ocean_ER=0.1), "'ocean_ER' is not the share of the run"),
        (RIVER.table(terminal_run=RIVER.run, ocean_ER=0.1), "is not the run that"),
        (RIVER.table(troll=THIRD, seine=THIRD + 9, commercial=2 * THIRD + 9, sport=REST), "twice"),
        (RIVER.table(troll=THIRD, seine=THIRD + 9, commercial=2 * THIRD + 9), "twice"),
        (RIVER.table(None, "{}SW", harvest=RIVER.harvest), "only the years at sea"),
        (RIVER.table(None, "ocean_age{}", harvest=RIVER.harvest), "only the years at sea"),
        (RIVER.table(RIVER.fish, "age{}", "spawn_year", harvest=RIVER.harvest), "that year's run"),
        (
            RIVER.table(RIVER.shares * RIVER.escapement[:, None], "age{}", "return_year"),
            "add up to its spawners alone",
        ),
        (PLAIN.assign(sport_harvest=20), "'harvest' is not the sum of the other harvests"),
        (PLAIN.assign(pHOS=0.3), "'pHOS'.*natural origin"),
        (PLAIN.assign(hatchery_harvest=9), "'hatchery_harvest'.*natural origin"),
        (RIVER.table(SCALES, harvest=9).assign(jacks=5), "'jacks' among its ages"),
        (RIVER.table(time="return_year"), "share or sample.*Add a column of harvest"),
        (RIVER.table(SCALES, time="return_year"), "as if they were samples"),
        (RIVER.table(SCALES, time="brood_year"), "as if they were samples"),
        (RIVER.table(time="brood_year"), "each age's share"),
        (RIVER.table(Return=RIVER.run), "--year-class 'year'.*return_year"),
        (RIVER.table(RIVER.broods.loc[1989:].to_numpy(), harvest=RIVER.harvest), "neither"),
    ],
)
def test_what_does_not_add_up_is_refused(table, message):
    with pytest.raises(br.InputError, match=message):
        br.read_stock_recruit(table)


def test_a_run_that_the_user_names_stands():
    table = RIVER.table(time="return_year", harvest=9, pHOS=0.3, wild=RIVER.run)
    RIVER.assert_read(table, recruits="wild")


def test_with_no_ages_the_run_is_the_recruits_at_the_lag():
    table = PLAIN.iloc[::2, :3]
    for lag in (None, 0):
        with pytest.raises(br.InputError, match=r"no ages.*--lag"):
            br.read_stock_recruit(table, lag=lag)
    for name in ("escapement", "spawners"):
        data = br.read_stock_recruit(table.rename(columns={"escapement": name}), lag=2)
        assert data["recruits"].tolist() == RIVER.run[2::2].tolist()
    assert "as old as the lag" in br.read_stock_recruit(PLAIN, lag=4).notices[0]


@pytest.mark.parametrize(
    "columns", [{"ssb": RIVER.escapement}, {"spawners": RIVER.escapement, "yoy": RIVER.run}]
)
def test_a_marine_stocks_catch_is_no_part_of_its_recruits(columns):
    with pytest.raises(br.InputError, match="no column for the recruits"):
        br.read_stock_recruit({"year": YEARS, "catch": RIVER.harvest, **columns}, lag=1)


def test_speel_lake_is_near_the_agencys_modelled_broods(public):
    folder = public / "salmon_models/ss_speel_sockeye"
    data = br.read_stock_recruit(folder / "inputs.csv")
    theirs = pd.read_csv(folder / "brood_table.csv", index_col=0)["recruits"].loc[1995:2012]
    ours = data.frame.set_index("year_class")["recruits"]
    np.testing.assert_allclose(ours[theirs.index], theirs, rtol=0.07)


def test_fraser_pink_and_deshka_chinook(public):
    file = public / "salmon_models/wsp_fraser_pink/inputs.csv"
    runs = pd.read_csv(file).eval("harvest + escapement")
    assert br.read_stock_recruit(file, lag=2)["recruits"].tolist() == runs[1:].tolist()
    file = public / "salmon/deshka_chinook.csv"
    sums = pd.read_csv(file, index_col=0).filter(like="age").sum(axis=1)
    assert br.read_stock_recruit(file)["recruits"].tolist() == sums.loc[1975:2018].tolist()
