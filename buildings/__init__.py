"""The shared words: cases, equipment, tariffs, the plant and controller contracts, data."""
