"""The ambulatory report.

`study` works out the figures, `content` words them as a `document`, and `page` and `pdf` lay that
out. The last three know nothing of each other's subject, so any `Document` can be a page or a PDF.
"""
