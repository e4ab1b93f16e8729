"""The words in which a model is told: priors, observations and draws, and their PyMC forms."""
