"""The GGXF standard (OGC 22-051): model, encodings, validation and evaluation."""
