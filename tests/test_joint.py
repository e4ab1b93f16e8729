"""Many stocks in one model: its reader, its equations, and each stock's share of its posterior."""

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest
from scipy import stats
from scipy.special import lambertw

import bayesrecruit as br
from bayesrecruit.families.joint.one_stock import SharedErrors, own_draws
from bayesrecruit.families.stock_recruit.errors import Series
from bayesrecruit.modelling.variables import Evenly
from bayesrecruit.papers.brodziak_2001 import series, together
from bayesrecruit.papers.ledger import Ledger
from benchmarks.joint import beside_published
from benchmarks.public import ram_stocks
from models import many_stocks
from tests.helpers import UNCOMPILED, derived, log_terms, pymc_density
from tests.pages import assert_headings_are_words
from tests.test_saved_fits import assert_same

REGION = br.datasets.simulated_region()
SMALL = br.datasets.simulated_region(years=(12, 9, 7))
TABLE = SMALL.frame.rename(columns={"group": "river"})


def about(**columns):
    table = pd.DataFrame({"river": list("ABC"), **columns})
    return br.read_region(TABLE, by="river", stock_table=table)


def somewhere(model, data):
    """Values of the free variables, and the same as one draw with all that follows from them."""
    rng, values = np.random.default_rng(0), {}
    for p in model.unknowns(data):
        if p.fixed is None:
            known = p.quantile(rng.uniform(0.3, 0.7, p.shape)) if p.known else None
            values[p.name] = known if p.known else p.start + rng.uniform(0, 0.3, p.shape)
    draws = {name: np.asarray(value)[None] for name, value in values.items()}
    return values, draws | derived(model, data, draws)


class TestReading:
    def test_each_stock_is_what_it_would_be_alone(self):
        alone = br.read_groups("stock-recruit", TABLE, by="river")
        for name, stock in br.read_region(TABLE, by="river").stocks.items():
            pd.testing.assert_frame_equal(stock.frame, alone[name].frame)

    @pytest.mark.parametrize("factor", [1000, 0.001])
    def test_a_stock_in_other_units_is_refused_by_name(self, factor):
        table = TABLE.assign(
            recruits=TABLE["recruits"] * np.where(TABLE["river"] == "B", factor, 1)
        )
        with pytest.raises(br.InputError, match=r"^B seems to be in other units"):
            br.read_region(table, by="river")
        scales = {"A": 1, "B": 1 / factor, "C": 1}
        assert len(br.read_region(table, by="river", spawners_per_recruit=scales).stocks) == 3
        with pytest.raises(br.InputError, match="spawners per recruit of B seem to be in other"):
            br.read_region(table, by="river", spawners_per_recruit=1)

    def test_so_is_rams_flemish_cap_cod(self, public):
        cod = {name: data for name, data in ram_stocks().items() if name.startswith("COD")}
        with pytest.raises(br.InputError, match=r"^COD3M seems to be in other units"):
            br.stock_recruit.pool_productivity(cod)

    def test_a_stock_that_cannot_be_read_is_named_and_left_out(self):
        region = br.read_region(pd.concat([TABLE, TABLE[:3].assign(river="D")]), by="river")
        assert region.unread == ["D"] and "too few years" in region.notices[0]
        with pytest.raises(br.InputError, match="three or more stocks, and there are 2"):
            br.read_region(TABLE[:-3], by="river")

    def test_the_table_of_stocks_is_matched_by_name(self, write):
        file = write("Lake area;river;SPRF0\n3;C ;1,5\n4;Z;0\n1;A;2\n1;A;2\n2;B;0,5\n")
        found = br.read_region(TABLE, by="river", stock_table=file).about
        assert found["spawners_per_recruit"].to_dict() == {"A": 2, "B": 0.5, "C": 1.5}

    @pytest.mark.parametrize(
        ("columns", "words"),
        [
            ({"area": 1}, "has no values of spawners_per_recruit"),
            ({"spr0": [1, np.nan, 1]}, "no spawners per recruit above 0 for B"),
            ({"spr0": [1, 0, 1]}, "must be above 0"),
            ({"s_max": 2e4}, "A has no log_sd"),
            ({"s_max": 2e4, "log_sd": 30}, "no percentage"),
            (
                {"s_max": [2e4, 2, 2e4], "log_sd": 0.3},
                "s_max_median of B seem to be in other units",
            ),
            ({"s_max": 2e4, "log_sd": 0.3, "s_max_upper": 1e4}, "below its s_max_upper"),
            ({"river": list("ABX"), "spr0": 1}, "has no row for C"),
        ],
    )
    def test_a_faulty_table_of_stocks(self, columns, words):
        with pytest.raises(br.InputError, match=words):
            about(**columns)

    def test_a_prior_for_one_curves_capacity_is_not_lost_on_the_other(self):
        with pytest.raises(br.InputError, match="ceiling_median"):
            br.JointStockRecruit(curve="beverton-holt").priors(about(s_max=2e4, log_sd=0.3))


class TestEquations:
    def test_the_library_is_the_plain_script(self):
        model = br.JointStockRecruit(errors="iid")
        values, draws = somewhere(model, SMALL)
        theirs = {k: v for k, v in values.items() if k != "height"} | {"alpha": draws["alpha"][0]}
        expected = pymc_density(many_stocks.build(SMALL.frame), theirs)
        assert pymc_density(model.build(SMALL), values) == pytest.approx(expected, abs=1e-5)

    @pytest.mark.parametrize("curve", ["ricker", "beverton-holt", "constant"])
    def test_each_stock_has_the_likelihood_of_a_single_one(self, curve):
        """With gaps, odd years only, CVs in one stock, and a covariate that has a blank."""
        rng = np.random.default_rng(1)
        tables = {k: v.frame.assign(sst=rng.normal(size=len(v))) for k, v in REGION.stocks.items()}
        tables["C"].loc[4, "sst"] = np.nan
        tables = {
            "A": tables["A"].drop([3, 4, 20]),
            "B": tables["B"][::2],
            "C": tables["C"].assign(spawners_cv=0.2, recruits_cv=0.1),
        }
        options = {"covariates": "sst", "keep_unknown_covariates": True}
        data = br.read_region({k: br.read_stock_recruit(v, **options) for k, v in tables.items()})
        model = br.JointStockRecruit(curve=curve, covariates="sst")
        (values, draws), one, terms = somewhere(model, data), model.of_one(), []
        for place, stock in enumerate(data.stocks.values()):
            own = {k: q.values for k, q in own_draws(draws, model.design(data), place).items()}
            past = Series(
                stock["year_class"], np.log(stock["recruits"]), one.log_medians(own, stock), 1
            )
            terms += [*one.productivity.errors.log_densities(own, past)[0]]
        np.testing.assert_allclose(log_terms(model, data, values), terms, rtol=1e-8)

    def test_spawners_per_recruit_make_the_units_of_recruits_irrelevant(self):
        scales = pd.Series({"A": 1.0, "B": 1e-3, "C": 50.0})
        table = TABLE.assign(recruits=TABLE["recruits"] / scales[TABLE["river"]].to_numpy())
        scaled = br.read_region(table, by="river", spawners_per_recruit=scales.to_dict())
        model = br.JointStockRecruit(curve="beverton-holt")
        values = somewhere(model, SMALL)[0]
        gain = pymc_density(model.build(scaled), values) - pymc_density(model.build(SMALL), values)
        assert gain == pytest.approx(np.log(scales[TABLE["river"]]).sum())

    def test_a_table_gives_the_prior_of_a_ceiling(self):
        data = about(ceiling=[np.nan, 5e4, np.nan], log_sd=0.3)
        values, draws = somewhere(br.JointStockRecruit(curve="beverton-holt"), data)
        assert draws["ceiling"][0, 1] == pytest.approx(
            5e4 * np.exp(0.3 * values["capacity_shock"][1])
        )

    def test_the_samplers_units_for_the_year_effect(self):
        inputs, units = (pt.constant([0.8]), pt.constant(0.3)), Evenly()
        matrix = np.array(
            [units.backward(pt.constant(e), *inputs).eval(mode=UNCOMPILED) for e in np.eye(3)]
        )
        first = pt.constant(matrix[0])
        assert units.log_jac_det(first, *inputs).eval(mode=UNCOMPILED) == pytest.approx(
            np.linalg.slogdet(matrix)[1]
        )
        np.testing.assert_allclose(
            units.forward(first, *inputs).eval(mode=UNCOMPILED), [1, 0, 0], atol=1e-6
        )

    def test_later_years_use_what_other_stocks_saw(self):
        """The stock ends in 2001, and the next two year effects are 1 and 2."""
        count, rng = 100_000, np.random.default_rng(0)
        values = {"sigma": 0.3, "sigma_year": 0.4, "phi_year": 0.5}
        draws = {name: np.full(count, value) for name, value in values.items()}
        draws["later_year_effect"] = np.tile([0.0, 1.0, 2.0], (count, 1))
        past = Series(np.array([2000, 2001]), np.zeros(2), np.zeros((count, 2)), 1)
        centres, variances = [1, 2, 1, 0.5], 0.09 + 0.16 * np.array([0, 0, 0.75, 0.9375])
        ahead = SharedErrors().ahead(draws, past, np.arange(2002, 2006), rng)
        np.testing.assert_allclose([ahead.centre[0], ahead.variance[0]], [centres, variances])
        paths = SharedErrors().future(draws, past, 4, rng)
        np.testing.assert_allclose([paths.mean(0), paths.var(0)], [centres, variances], atol=0.01)


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        ("--joint --select river=A", "--joint needs --by"),
        ("--by river --joint --drift", "--drift cannot go with --joint"),
        ("--by river --year-effect independent", "only with --joint"),
        ("--by river --joint --curves shepherd", "ricker"),
    ],
)
def test_options_that_cannot_go_together(run, write, tmp_path, words, remedy):
    code, _, error = run(
        "stock-recruit", write(TABLE.to_csv()), *words.split(), "--out", tmp_path / "out"
    )
    assert code == 2 and remedy in error and not (tmp_path / "out").exists()


@pytest.fixture(scope="module")
def fit():
    """One stock is far more productive than the rest, and the last ten years are poor."""
    alphas = [1.4, 3.2, 1.5, 1.6, 1.5, 1.3, 1.7, 1.5, 1.4, 1.6]
    return br.JointStockRecruit().fit(
        br.datasets.simulated_region(alphas=alphas, shift=-0.8), seed=1
    )


@pytest.mark.slow
class TestAFit:
    def test_an_odd_stock_stays_odd_and_a_short_one_is_helped(self, fit):
        alone = br.joint.separate_fits(fit)
        table = np.log(alone.table.set_index("group").filter(regex="productivity|alone"))
        assert fit.converged and "B is unlike the rest" in " ".join(fit.alone().answer())
        assert table.loc["B", "productivity"] == pytest.approx(3.2, abs=0.6)
        errors = (table.loc["J", ["productivity", "alone"]] - 1.6).abs()
        assert errors.idxmin() == "productivity" and alone.gain.beyond_noise
        assert alone.table["elpd_gain"].sum() == pytest.approx(alone.gain.size)

    def test_it_finds_what_they_share(self, fit):
        assert fit.alone().answers()["answer"].tolist() == ["yes", "yes"]
        found = br.joint.in_common(fit).loc["recent_over_earlier"]
        effects = br.joint.year_effects(fit)["median"]
        assert found["median"] == pytest.approx(
            np.exp(effects[-10:].mean() - effects[:-10].mean()), rel=0.03
        )

    def test_a_stocks_smsy_counts_both_kinds_of_variation(self, fit):
        draws = {name: fit.draws[name][:, 2] for name in ("alpha", "sigma", "s_max")}
        height = draws["alpha"] + (draws["sigma"] ** 2 + fit.draws["sigma_year"] ** 2) / 2
        expected = np.median(draws["s_max"] * (1 - lambertw(np.exp(1 - height)).real))
        points = br.stock_recruit.reference_points(br.joint.stock(fit, "C"), same_units=True)
        assert points.loc["s_msy", "median"] == pytest.approx(expected, rel=0.005)

    def test_a_stock_has_a_report_and_is_saved_whole(self, fit, tmp_path):
        stock = br.joint.stock(fit, "J")
        assert "fitted jointly" in br.report(stock, tmp_path / "stock.html").read_text("utf-8")
        for each in (fit, stock.best):
            each.save(tmp_path / "fit.nc")
            assert_same(each, br.load(tmp_path / "fit.nc"))
        assert len(br.contrast({"one": fit, "same": fit}).differences())

    def test_a_pool_gives_the_prior_of_a_new_stock(self):
        pool = br.stock_recruit.pool_productivity(REGION.stocks, seed=1)
        draws, rng = pool.fit.draws, np.random.default_rng(0)
        new = stats.t.rvs(4, draws["average"], draws["spread"], (50, 4000), random_state=rng)
        ends = pool.prior(2).evaluate("ppf", [0.05, 0.5, 0.95]) + np.log(2)
        np.testing.assert_allclose(ends, np.quantile(new, [0.05, 0.5, 0.95]), atol=0.03)
        assert "A" not in pool.without("A").table.index


@pytest.mark.slow
def test_the_command_gives_each_stock_its_advice(run, write, tmp_path, short_chains):
    stocks = write("river,s_max_median,log_sd\nA,20000,0.5\nB,,\nC,,\n", "stocks.csv")
    options = ["--by", "river", "--joint", "--same-units", "--stock-table", stocks]
    _, out, error = run("stock-recruit", write(TABLE.to_csv()), *options, "--out", tmp_path / "out")
    assert "has each stock's advice" in out, error
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert "a stock with no data" in page and "separate fits do" in page
    summary = pd.read_csv(tmp_path / "out/summary.csv")
    assert summary.query("parameter == 'alpha'")["group"].tolist() == list("ABC")
    assert list(pd.read_csv(tmp_path / "out/year_effects.csv")) == [
        "year_class",
        "median",
        "lower",
        "upper",
    ]
    for name in ("curve", "effect", "reference_points", "escapement_goal"):
        assert set(pd.read_csv(tmp_path / f"out/{name}.csv")["group"]) == set("ABC")
    assert_headings_are_words((tmp_path / "out/report.html").read_text("utf-8"))
    assert br.load_comparison(tmp_path / "out").brief()[0] in out


@pytest.mark.slow
def test_the_papers_question_is_put_to_the_stocks_together():
    ledger = Ledger("", "")
    together.enter(ledger, series.SIMULATED, REGION.stocks, 1)
    assert "their recruitment depends on spawning stock" in ledger.findings[0]


@pytest.mark.slow
def test_the_published_fit_of_skeena_sockeye(public):
    found = beside_published(1)
    assert found["worst_s_msy"] < 0.05 and found["worst_year_effect"] < 0.05
