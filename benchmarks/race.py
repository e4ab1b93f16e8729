"""Two first runs that share an empty cache, and then a third that uses what they left in it.

python -m benchmarks.race [ROUNDS]
"""

import os
import subprocess
import sys
import tempfile

_FIT = """
import bayesrecruit as br
fit = br.StockRecruit(curve="constant").fit(br.datasets.simulated_stock(), seed=1)
print(fit.draws["sigma"].sum())
"""


def succeeds() -> bool:
    """Whether all three end well, with the same draws."""
    with tempfile.TemporaryDirectory() as cache:
        settings = os.environ | {"PYTENSOR_FLAGS": f"base_compiledir={cache}"}
        printed = []
        for together in (2, 1):
            runs = [
                subprocess.Popen([sys.executable, "-c", _FIT], env=settings, stdout=subprocess.PIPE)
                for _ in range(together)
            ]
            printed += [run.communicate()[0] for run in runs]
            if any(run.returncode for run in runs):
                return False
    return len(set(printed)) == 1


if __name__ == "__main__":
    rounds = int(sys.argv[1]) if sys.argv[1:] else 20
    print(f"{sum(succeeds() for _ in range(rounds))} of {rounds} rounds succeeded")
