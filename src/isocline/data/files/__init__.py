"""Bytes to a table of named columns, however the file was saved."""
