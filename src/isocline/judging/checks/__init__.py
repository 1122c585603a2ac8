"""Checks that read an estimate or a ranking, and return cautions."""
