# A stand-in for NGS's NADCON grids from NAD83(2011) to NATRF2022, around Long Island. It has the
# real grids' CRSs and units, but every value is invented. Do not survey with it.
ggxfVersion: GGXF-1.0
content: geographic3dOffsets
title: Stand-in for NADCON (fictional)
version: "1"
abstract: Invented offsets, for trying ggxf-proj.
filename: nadcon.yaml
license: MIT
contentApplicabilityExtent:
  extentDescription: Long Island and its surroundings.
  boundingBox:
    southBoundLatitude: 39.0
    westBoundLongitude: -75.0
    northBoundLatitude: 42.0
    eastBoundLongitude: -72.0

interpolationCrsWkt: |
  GEOGCRS["NAD83(2011)",
    DATUM["NAD83 (National Spatial Reference System 2011)",
      ELLIPSOID["GRS 1980",6378137,298.257222101]],
    CS[ellipsoidal,2],
    AXIS["latitude",north,ANGLEUNIT["degree",0.0174532925199433]],
    AXIS["longitude",east,ANGLEUNIT["degree",0.0174532925199433]],
    ID["EPSG",6318]]
sourceCrsWkt: |
  GEOGCRS["NAD83(2011)",
    DATUM["NAD83 (National Spatial Reference System 2011)",
      ELLIPSOID["GRS 1980",6378137,298.257222101]],
    CS[ellipsoidal,3],
    AXIS["latitude",north,ANGLEUNIT["degree",0.0174532925199433]],
    AXIS["longitude",east,ANGLEUNIT["degree",0.0174532925199433]],
    AXIS["ellipsoidal height",up,LENGTHUNIT["metre",1]],
    ID["EPSG",6319]]
targetCrsWkt: |
  GEOGCRS["NATRF2022",
    DATUM["North American Terrestrial Reference Frame of 2022",
      ELLIPSOID["GRS 1980",6378137,298.257222101]],
    CS[ellipsoidal,3],
    AXIS["latitude",north,ANGLEUNIT["degree",0.0174532925199433]],
    AXIS["longitude",east,ANGLEUNIT["degree",0.0174532925199433]],
    AXIS["ellipsoidal height",up,LENGTHUNIT["metre",1]]]

parameters:
  - {parameterName: latitudeOffset, unitName: arc-second, unitSiRatio: 4.84813681109536e-06, sourceCrsAxis: 0}
  - {parameterName: longitudeOffset, unitName: arc-second, unitSiRatio: 4.84813681109536e-06, sourceCrsAxis: 1}
  - {parameterName: ellipsoidalHeightOffset, unitName: metre, unitSiRatio: 1.0, sourceCrsAxis: 2}

ggxfGroups:
  # The same offsets everywhere: 0.035" north, 0.02" west and 1.25 m down.
  - ggxfGroupName: offsets
    interpolationMethod: bilinear
    grids:
      - gridName: long-island
        affineCoeffs: [39.0, 3.0, 0.0, -75.0, 0.0, 3.0]
        iNodeCount: 2
        jNodeCount: 2
        data:
          - [[0.035, -0.02, -1.25], [0.035, -0.02, -1.25]]
          - [[0.035, -0.02, -1.25], [0.035, -0.02, -1.25]]
