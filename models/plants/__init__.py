"""The register of all kinds of plant, and the plants that need no engine."""
