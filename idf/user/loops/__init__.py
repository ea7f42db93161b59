"""The air and water loops of a user's model: how they are laid out, set and read."""
