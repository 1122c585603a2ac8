"""What users hold: fits, comparisons, groups, gradients, and the results of a study."""
