"""Inference that serves every estimator: the bootstrap, comparisons and dependence."""
