"""The bootstrap script, the declared bounds, and the doctor."""

import tomllib

import pytest
from packaging.requirements import Requirement

import bootstrap

NO_VERSION = "ERROR: No matching distribution found for nutpie<0.17,>=0.16.8"


@pytest.mark.parametrize(
    ("printed", "cause"),
    [
        (NO_VERSION, "no ready-made nutpie"),
        (f"WARNING: Retrying after NewConnectionError('...')\n{NO_VERSION}", "Check the network"),
        (f"SSLError(SSLCertVerificationError(1, ...))\n{NO_VERSION}", "PIP_CERT"),
        ("OSError: [Errno 28] No space left on device", "disk is full"),
        ("ERROR: Failed building wheel for pytensor", "pytensor had to be compiled"),
        ("ERROR: ResolutionImpossible: for help visit", "fits together"),
        ("ERROR: No matching distribution found for hatchling>=1.27", "which index pip uses"),
        ("something else", "pip's own messages"),
    ],
)
def test_a_failed_install_names_its_cause(printed, cause):
    assert cause in bootstrap.cause(printed) and "python3-venv" not in bootstrap.cause(printed)


def test_every_library_has_a_minimum_for_ci_to_try():
    project = tomllib.loads((bootstrap.ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    needed = {Requirement(need).name for need in project["dependencies"]}
    assert needed <= {Requirement(pin).name for pin in bootstrap.lowest_versions()}


def test_the_doctor_fits_saves_and_reports_here(run):
    code, printed, _ = run("doctor")
    assert code == 0 and "FAULT" not in printed and "report" in printed
