"""From an experiment and a model to an `Estimate`. Only here do the designs differ."""
