# A stand-in for NGS's GEOID18, around Long Island. It has the real model's CRSs, but every value
# is invented. Do not survey with it.
ggxfVersion: GGXF-1.0
content: geoidModel
title: Stand-in for GEOID18 (fictional)
version: "1"
abstract: Invented geoid heights, for trying ggxf-proj.
filename: geoid18.yaml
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
  VERTCRS["NAVD88 height",
    VDATUM["North American Vertical Datum 1988"],
    CS[vertical,1],
    AXIS["gravity-related height",up,LENGTHUNIT["metre",1]],
    ID["EPSG",5703]]

parameters:
  - {parameterName: geoidHeight, unitName: metre, unitSiRatio: 1.0, sourceCrsAxis: 2}

ggxfGroups:
  # A plane: N = -31.1 - 0.2 (latitude - 39) + 0.1 (longitude + 75).
  - ggxfGroupName: geoid
    interpolationMethod: bilinear
    grids:
      - gridName: long-island
        affineCoeffs: [39.0, 3.0, 0.0, -75.0, 0.0, 3.0]
        iNodeCount: 2
        jNodeCount: 2
        data:
          - [-31.1, -30.8]
          - [-31.7, -31.4]
