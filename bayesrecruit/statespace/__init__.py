"""The two filters that integrate out latent states: Kalman's, and that of a level that shifts."""

# The codes in a system's tables of steps and terms, which ``kalman`` describes.
SET, OBSERVE, PEEK, CENSOR = range(4)
INTERCEPT, NOISE_SD = -1, -2
