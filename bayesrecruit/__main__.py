"""``python -m bayesrecruit``."""

import sys

from bayesrecruit.cli import main

if __name__ == "__main__":
    sys.exit(main())
