"""How the challenges change the main answer on the RAM stocks: python -m benchmarks.real_stocks

The stocks are those of RAM Legacy 4.41 (Ricard et al. 2012), less the recruits that their
assessments filled in. Each one's answers are saved, and only those missing are run.
"""

from functools import partial
from typing import Any

import pandas as pd

import bayesrecruit as br
from benchmarks.cores import resumed
from benchmarks.public import RAM
from benchmarks.worlds.scoring import RESULTS, SHORT, Row, with_and_without


def score(comparison: br.Comparison) -> Row:
    ruling = comparison.asked[0]
    return {"answer": ruling.answer + ", clear" * ruling.clear}


def one(data: Any) -> Row:
    return with_and_without(br.StockRecruit.candidates(), data, 1, SHORT, score)


def main() -> None:
    read = br.read_groups("stock-recruit", RAM, by="stockid", lag=0, exclude_filled=True)
    stocks = {name: data for name, data in read.items() if not isinstance(data, br.InputError)}
    shortened = sum("fills them in" in " ".join(data.notices) for data in stocks.values())
    print(f"Of {len(read)} stocks, {len(stocks)} can be fitted, {shortened} of them shortened.")
    jobs = {name: partial(one, data) for name, data in stocks.items()}
    table = resumed(RESULTS / "ram-answers.csv", jobs).fillna("")
    print(pd.crosstab(table["unchallenged_answer"], table["answer"], margins=True))
    for column in ("overturned_by", "led_by"):
        print(table[column].str.split().explode().value_counts())
    print("Stocks with a leading challenge:", (table["led_by"] != "").sum())


if __name__ == "__main__":
    main()
