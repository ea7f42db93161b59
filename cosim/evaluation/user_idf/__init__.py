"""What is added to the KPIs and the conclusions of a user's IDF."""
