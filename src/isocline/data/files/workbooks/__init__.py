"""Workbooks to rows of cells: a reader for each format, and the choice among the sheets."""
