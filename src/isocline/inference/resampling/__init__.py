"""How each estimator repeats its experiment."""
