"""Checks that read a fitted model, and warnings in words."""

from isocline.fitting.diagnostics.general import within

__all__ = ["within"]
