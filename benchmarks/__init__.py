"""Scripts that measure speed and statistical behaviour. docs/ has their results."""
