"""The sections of a report, each with its tables and plots."""
