"""The command line: argument parsing and printing only."""

from bayesrecruit.cli.program import console, main

__all__ = ["console", "main"]
