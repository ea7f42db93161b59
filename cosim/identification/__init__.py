"""From an experiment or from measured data to a model."""
