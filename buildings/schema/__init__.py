"""The tables of a case file, and how a case is loaded and written."""
