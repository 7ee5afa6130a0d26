"""The estimators, and the run that they share."""
