"""Cells to a layout, or to a question: which column is what, and which rows grew together."""
