"""Priors, sampling, maximum likelihood, checks, weights and storage. Knows no fish."""
