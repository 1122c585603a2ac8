"""Cautions on a finished experiment, and the meanings that its verdict rests on."""
