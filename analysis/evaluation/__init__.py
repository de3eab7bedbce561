"""The scores of an estimator, in words, tables and plots."""
