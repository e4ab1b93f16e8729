"""The download, against a server on loopback that serves a made-up file."""

import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pandas as pd
import pytest
import rdata

import bayesrecruit as br
from bayesrecruit.datasets import noaa


@pytest.fixture
def server(tmp_path, monkeypatch):
    rows = [
        (1345.0, float(year), float(year - start), metric, about)
        for metric, start, about in (
            ("Abundance", 1900, "Mature Biomass"),
            ("Recruitment", 1000, "Abundance, Age 3"),
        )
        for year in range(1990, 2002)
    ]
    table = pd.DataFrame(rows, columns=["assessment_id", "year", "value", "metric", "description"])
    rdata.write_rda(
        tmp_path / "all.rda",
        {"stock_assessment_data": table.astype({"metric": object, "description": object})},
    )
    with HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)
    ) as http:
        threading.Thread(target=http.serve_forever, daemon=True).start()
        monkeypatch.setenv("BAYESRECRUIT_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(noaa, "URL", f"http://127.0.0.1:{http.server_port}/all.rda")
        monkeypatch.setattr(
            noaa, "SHA256", hashlib.sha256((tmp_path / "all.rda").read_bytes()).hexdigest()
        )
        yield http
        http.shutdown()


def stop(server):
    server.shutdown()
    server.server_close()


def test_it_downloads_once_and_lags(server):
    first = br.datasets.stock_smart("gom-witch-flounder")
    stop(server)
    assert first.frame.iloc[0].tolist() == [1990, 90, 993]
    assert br.datasets.stock_smart("gom-witch-flounder").frame.equals(first.frame)


def test_a_changed_file_is_refused(server, monkeypatch):
    monkeypatch.setattr(noaa, "SHA256", "0" * 64)
    with pytest.raises(br.InputError, match="did not match its hash"):
        br.datasets.stock_smart("gom-witch-flounder")


def test_offline_it_says_what_to_do_and_takes_a_local_copy(server, tmp_path):
    stop(server)
    with pytest.raises(br.InputError, match=r"could not be downloaded.*path="):
        br.datasets.stock_smart("gom-witch-flounder")
    assert len(br.datasets.stock_smart("gom-witch-flounder", path=tmp_path / "all.rda")) == 9
