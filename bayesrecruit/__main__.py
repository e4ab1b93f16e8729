"""``python -m bayesrecruit``."""

import sys

from bayesrecruit.cli import console

if __name__ == "__main__":
    sys.exit(console())
