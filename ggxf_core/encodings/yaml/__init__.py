"""GGXF in YAML, with its values inline or in ggxf-csv files."""
