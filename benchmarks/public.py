"""Where other people's data are. They are not ours to ship; docs/evidence.md lists them."""

import os
from pathlib import Path
from typing import Any

import bayesrecruit as br

_BESIDE = Path(__file__).resolve().parents[2] / "shared" / "data" / "public"
PUBLIC = Path(os.environ.get("BAYESRECRUIT_PUBLIC_DATA") or _BESIDE)
HADDOCK = PUBLIC / "stock_recruit" / "gb_haddock_myers_1931_1998.csv"
RAM = PUBLIC / "stock_recruit" / "ram_v4.41_stock_recruit.csv"
SALMON = PUBLIC / "salmon_models"


def haddock() -> Any:
    """Georges Bank haddock, or a simulated stock as long."""
    if HADDOCK.exists():
        return br.read_stock_recruit(HADDOCK)
    return br.datasets.simulated_stock(years=68)


def ram_stocks() -> dict[str, Any]:
    """Those that can be fitted, by name."""
    read = br.read_groups("stock-recruit", RAM, by="stockid", lag=0)
    return {name: data for name, data in read.items() if not isinstance(data, br.InputError)}
