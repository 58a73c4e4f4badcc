"""The lines, headings and numbers of text tables: point files, tables of nodes and workbooks."""
