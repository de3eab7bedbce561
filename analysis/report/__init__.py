"""The ambulatory report.

`study` works out the figures, and `content` words them as a `Document`. `analysis.documents` lays
that out as a page or a PDF.
"""
