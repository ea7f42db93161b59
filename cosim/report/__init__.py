"""`report.html`: one offline page, built from a results folder's files alone."""

from cosim.report.writing import write_report

__all__ = ["write_report"]
