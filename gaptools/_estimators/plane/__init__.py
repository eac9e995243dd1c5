"""Estimators for parallel times, and their use on gaps."""
