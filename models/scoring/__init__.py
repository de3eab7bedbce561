"""Scoring estimators against a reference, beside the baselines that they must beat."""
