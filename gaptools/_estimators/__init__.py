"""One short module a paper, each read beside its chapter."""
