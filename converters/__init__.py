"""Plans written as PROJ's files, and other grid formats to and from GGXF."""
