"""The data that models are fitted on: an experiment's log, or a user's measurements."""
