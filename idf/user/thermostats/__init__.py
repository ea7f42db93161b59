"""The thermostats of a user's model: what they are, how they are commanded, what they did."""
