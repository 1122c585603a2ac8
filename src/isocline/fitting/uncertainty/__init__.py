"""Draws of the parameters, and the intervals and probabilities that follow from them."""
