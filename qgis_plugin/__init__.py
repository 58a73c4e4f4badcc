"""A QGIS Processing provider that runs the ggxf-proj program.

It imports none of the program's packages, since a second pyproj inside QGIS can crash it. It runs
in QGIS's own Python, which may be as old as 3.9.
"""


def classFactory(interface: object) -> object:
    from .provider import Plugin

    return Plugin()
