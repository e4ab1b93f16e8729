"""The command line: argument parsing and printing only."""

from bayesrecruit.cli.program import main

__all__ = ["main"]
