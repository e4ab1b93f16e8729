"""Files and DataFrames to checked, immutable data. Imports no PyMC."""
