"""Censoring weights, hazards and the result types that the estimators share."""
