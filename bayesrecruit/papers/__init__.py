PAPERS=();reproduce=None
