"""What a household's battery earns, against the most that it could."""
