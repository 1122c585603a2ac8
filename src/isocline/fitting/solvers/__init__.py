"""From a problem to the values that fit it best."""
