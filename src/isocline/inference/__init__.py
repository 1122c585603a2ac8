"""Draws of the parameters, and the intervals, probabilities and tests that follow."""
