"""Documents with charts and tables, written as HTML pages or PDFs."""
