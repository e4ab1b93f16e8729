import io
import subprocess
import sys

import pandas as pd
import pytest

import bayesrecruit as br
from tests.helpers import assert_released_columns
from tests.pages import assert_headings_are_words


def assert_results(out, command):
    assert_released_columns(out, command)
    models = pd.read_csv(out / "comparison.csv")["model"]
    assert sorted(br.load(path).model.name for path in (out / "fits").iterdir()) == sorted(models)
    page = (out / "report.html").read_text("utf-8")
    assert page.index("<img") < page.index("<h2>The evidence")
    assert "<h3>The data through time" in page and "<h3>Methods" in page
    assert_headings_are_words(page)


def test_stock_recruit(run, write, six, stock, tmp_path):
    life = "age,weight,maturity,selectivity,natural_mortality,numbers\n"
    life += "1,0.1,0,0.1,0.4,5e4\n2,0.5,1,1,0.4,6e4\n"
    code, out, err = run(
        "stock-recruit",
        write(stock.to_csv() + "2021,40000,,True\n"),
        "--out",
        tmp_path / "out",
        "--seed",
        1,
        "--life-history",
        write(life, "life.csv"),
    )
    assert code == 0 and "simulated" in out and "by harvest rate" in out
    assert len(out.split()) < 125 and "Fitting 6 models" in err and "-ar1" not in out + err
    assert_results(tmp_path / "out", "stock-recruit")
    table = pd.read_csv(tmp_path / "out/comparison.csv", converters={"elpd_loo": float})
    assert table["elpd_loo"].tolist() == six.table["elpd_loo"].tolist()


def test_a_refused_projection_loses_neither_the_fits_nor_earlier_results(
    run, write, stock, tmp_path
):
    out = tmp_path / "out"
    words = ["stock-recruit", write(stock.to_csv()), "--out", out, "--models", "ricker-iid"]
    assert run(*words)[0] == 0
    earlier = (out / "report.html").read_bytes()
    life = "age,weight,maturity,selectivity,natural_mortality,numbers\n"
    life += "1,0.1,0,0.1,0.4,5\n2,0.5,1,1,0.4,6\n"
    code, printed, err = run(*words, "--seed", 2, "--life-history", write(life, "life.csv"))
    (aside,) = out.glob("new-results-*")
    assert code == 2 and "spawners' units" in err and str(aside) in err and printed
    assert br.load(aside / "fits/ricker-iid.nc").seed == 2
    assert (out / "report.html").read_bytes() == earlier


def test_a_fit_that_does_not_converge_is_written_with_exit_code_3(run, write, stock, tmp_path):
    code, out, _ = run(
        "stock-recruit",
        write(stock.to_csv()),
        "--out",
        tmp_path / "out",
        "--models",
        "ricker-iid",
        "--draws",
        50,
        "--prior",
        "compensation=Normal(1, 1)",
    )
    assert (
        code == 3
        and "Do not rely" in out
        and "Do not rely" in (tmp_path / "out/report.html").read_text("utf-8")
    )


OTHER_FAMILIES = {
    "density-dependence": (br.datasets.north_sea_cod, "independent,dependent"),
    "forecast": (
        br.datasets.icelandic_cod,
        "theta,gamma --hindcast 1999 --retrospective 1999 --no-challenge",
    ),
    "juvenile-survival": (
        lambda: br.datasets.simulated_fjords(areas=2, years=25),
        "independent,direct",
    ),
    "mortality": (
        br.datasets.simulated_herring,
        "constant-shared,declining-mixture --to-age 2 --no-challenge",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("command", OTHER_FAMILIES)
def test_the_other_families(run, write, tmp_path, short_chains, command):
    data, models = OTHER_FAMILIES[command]
    words = ["--out", tmp_path / "out", "--no-leave-future-out", "--models", *models.split()]
    code, printed, _ = run(command, write(data().to_csv()), *words)
    assert code == (3 if "did not converge" in printed else 0)
    assert_results(tmp_path / "out", command)


@pytest.mark.parametrize(
    "options",
    [
        ["--level", 95],
        ["--models", "riker"],
        ["--prior", "z=Beta(1, 1)"],
        ["--lag", -1],
        ["--workers", 2],
        ["--curves", "x"],
        ["--target", 5],
    ],
)
def test_bad_options(run, write, stock, tmp_path, options):
    code, _, err = run("stock-recruit", write(stock.to_csv()), "--out", tmp_path / "out", *options)
    assert code == 2 and err.startswith("Error: ") and not (tmp_path / "out").exists()


def test_read_prints_what_a_fit_sees(run, write):
    code, out, err = run(
        "read", "surveys", write("yc,area,A_1\n1990,n,2.5\n1991,n,-9\n1990,s,4\n"), "--by", "area"
    )
    assert (code, out) == (
        0,
        "group,survey,year,age,index\nn,A,1991,1,2.5\ns,A,1991,1,4.0\n",
    ) and "1 of -9" in err
    assert len(br.read_surveys(io.StringIO(out), select={"group": "n"})) == 1


@pytest.mark.parametrize(
    ("words", "code"),
    [
        (["--help"], 0),
        (["read", "surveys", "FILE"], 0),
        (["stock-recruit", "FILE", "--out", "OUT"], 2),
    ],
)
def test_help_read_and_bad_input_load_nothing_heavy(write, tmp_path, words, code):
    places = {"FILE": str(write("year,age1\n1990,2\n")), "OUT": str(tmp_path / "out")}
    done = subprocess.run(
        [
            sys.executable,
            "-X",
            "importtime",
            "-m",
            "bayesrecruit",
            *(places.get(w, w) for w in words),
        ],
        capture_output=True,
        text=True,
    )
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert done.returncode == code and "Traceback" not in done.stderr and "pandas" in loaded
    assert not loaded & {"pymc", "pytensor", "numba", "nutpie", "matplotlib", "scipy", "xarray"}
