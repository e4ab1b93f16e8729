"""Each format's content as a grid of cells, or as an assessment that can give several."""
