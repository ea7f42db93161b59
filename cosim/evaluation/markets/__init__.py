"""The accounts and tables of the two markets."""
