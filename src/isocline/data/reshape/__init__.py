"""A table and its layout to an experiment. Nothing here guesses or asks.

Every layout is first brought to *records*: a DataFrame with a record per species and row of the
table. Its columns are `row` (in the table), `species`, `culture` (a number), `label` (the
culture's name), `present`, and the measurements of the design.
"""
