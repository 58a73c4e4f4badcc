"""Every node of every TIFF, read back and compared with the GGXF file."""
