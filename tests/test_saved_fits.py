"""A saved fit opens whole, or is refused at once."""

import pandas as pd
import pytest
import xarray as xr

import bayesrecruit as br
from bayesrecruit.results import storage
from tests.helpers import DATA


def assert_same(fit, loaded):
    assert (loaded.model, loaded.seed, loaded.sampler, loaded.versions) == (
        fit.model,
        fit.seed,
        fit.sampler,
        fit.versions,
    )
    assert loaded.data.to_json() == fit.data.to_json()
    for table in (
        lambda f: f.summary(),
        lambda f: f.checks,
        lambda f: f.loo,
        lambda f: f.priors,
        lambda f: f.predict(),
    ):
        pd.testing.assert_frame_equal(table(loaded), table(fit))


def test_a_saved_fit_opens_whole_and_damage_is_noticed(six, tmp_path):
    import h5netcdf

    six.best.save(path := tmp_path / "fit.nc")
    assert_same(six.best, br.load(path))
    content = path.read_bytes()
    # Within the draws, since HDF5 also leaves gaps that nothing reads.
    middle = content.index(six.best.draws["sigma"][2000:2008].tobytes())
    for damaged in (
        content[:middle],
        content[:middle] + b"12345678" + content[middle + 8 :],
        b"text",
    ):
        (tmp_path / "bad.nc").write_bytes(damaged)
        with pytest.raises(br.InputError, match="damaged"):
            br.load(tmp_path / "bad.nc")
    with h5netcdf.File(path, "a") as file:
        file.attrs["bayesrecruit_format"] = 99
    with pytest.raises(br.InputError, match=r"format 99.*Upgrade"):
        br.load(path)


def with_endless_heap(content):
    """Zeros at the start of HDF5's heap of strings are an entry of no length, read for ever."""
    start = content.index(b"GCOL") + 16
    return content[:start] + bytes(512) + content[start + 512 :]


@pytest.mark.parametrize("written_by", ["the release", "this code"])
def test_damage_that_hangs_hdf5_is_refused(six, write, tmp_path, written_by, in_every_child):
    in_every_child("import sys; print('A banner'); print('Noise' * 50_000, file=sys.stderr)")
    six.best.save(path := tmp_path / "fit.nc")
    if written_by == "the release":
        path = DATA / "format-1-stock-recruit.nc"
    with pytest.raises(br.InputError, match="damaged"):
        br.load(write(with_endless_heap(path.read_bytes()), "bad.nc"))


def test_a_sealed_file_needs_no_other_process_and_is_still_netcdf(six, tmp_path, monkeypatch):
    six.best.save(path := tmp_path / "fit.nc")
    monkeypatch.setattr(storage, "_harms_a_reader", None)
    assert br.load(path).seed == six.seed
    with xr.open_dataset(path, group="posterior", engine="h5netcdf") as posterior:
        assert posterior.equals(six.best.groups["posterior"])


def test_a_tilde_is_the_home_folder(six, stock, tmp_path, monkeypatch):
    home, here = tmp_path / "home", tmp_path / "here"
    here.mkdir()
    monkeypatch.chdir(here)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(home))
    six.best.save("~/fit.nc")
    stock.to_csv("~/stock.csv")
    assert br.report(br.load("~/fit.nc"), "~/report.html") == home / "report.html"
    br.batch([six.best.model], {"a": br.read_stock_recruit("~/stock.csv")}, out="~/out", full=False)
    assert (home / "out/report.html").exists() and not list(here.iterdir())
