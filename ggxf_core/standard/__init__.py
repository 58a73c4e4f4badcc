"""What GGXF, OGC Topic 24 and the producers define: words, units, time and interpolation."""
