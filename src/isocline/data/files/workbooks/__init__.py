"""Workbooks to rows of cells, with a reader for each format."""
