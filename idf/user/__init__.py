"""A user's own IDF or epJSON as a plant that takes zone set-points."""
