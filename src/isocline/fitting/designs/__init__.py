"""From an experiment to a problem, or to the reason why a model cannot apply to it."""
