"""Printable reports. Each is one HTML file, with no script and nothing to fetch."""

from edge.report.markup import write
from edge.report.period import Report
from edge.report.sweep import write_sweep

__all__ = ["Report", "write", "write_sweep"]
