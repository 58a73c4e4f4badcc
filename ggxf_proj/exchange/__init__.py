"""Into and out of GGXF: ``validate``, ``export`` and ``import``."""
