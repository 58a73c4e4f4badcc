"""Excel workbooks, presented to the point commands as CSV text so that all rules are shared."""
