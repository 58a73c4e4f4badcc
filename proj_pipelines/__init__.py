"""From a GGXF dataset to a plan: PROJ steps, and descriptions of the files that they read."""
