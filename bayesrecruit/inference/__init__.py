"""Compiling, sampling, maximum likelihood, cross-validation, checks, weights and challenges."""
