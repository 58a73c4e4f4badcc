# A fictional model, for trying ggxf-proj. Do not survey with it.
ggxfVersion: GGXF-1.0
content: deformationModel
title: Vale deformation model (fictional)
version: "1"
abstract: The steady drift of an invented island, and one earthquake.
filename: vale-motion.yaml
license: MIT
contentApplicabilityExtent:
  extentDescription: The Vale, an island that does not exist.
  boundingBox:
    southBoundLatitude: 36.0
    westBoundLongitude: -40.0
    northBoundLatitude: 37.0
    eastBoundLongitude: -38.5

interpolationCrsWkt: |
  GEOGCRS["Vale 2010",
    DATUM["Vale Geodetic Datum 2010 (fictional)",
      ELLIPSOID["GRS 1980",6378137,298.257222101]],
    CS[ellipsoidal,2],
    AXIS["latitude",north,ANGLEUNIT["degree",0.0174532925199433]],
    AXIS["longitude",east,ANGLEUNIT["degree",0.0174532925199433]]]
sourceCrsWkt: |
  GEOGCRS["Vale 2010",
    DATUM["Vale Geodetic Datum 2010 (fictional)",
      ELLIPSOID["GRS 1980",6378137,298.257222101]],
    CS[ellipsoidal,3],
    AXIS["latitude",north,ANGLEUNIT["degree",0.0174532925199433]],
    AXIS["longitude",east,ANGLEUNIT["degree",0.0174532925199433]],
    AXIS["ellipsoidal height",up,LENGTHUNIT["metre",1]]]
targetCrsWkt: |
  GEOGCRS["ITRF2014",
    DYNAMIC[FRAMEEPOCH[2010]],
    DATUM["International Terrestrial Reference Frame 2014",
      ELLIPSOID["GRS 1980",6378137,298.257222101]],
    CS[ellipsoidal,3],
    AXIS["latitude",north,ANGLEUNIT["degree",0.0174532925199433]],
    AXIS["longitude",east,ANGLEUNIT["degree",0.0174532925199433]],
    AXIS["ellipsoidal height",up,LENGTHUNIT["metre",1]],
    ID["EPSG",7912]]
operationAccuracy: 0.01

parameters:
  - {parameterName: displacementEast, unitName: metre, unitSiRatio: 1.0, sourceCrsAxis: 1}
  - {parameterName: displacementNorth, unitName: metre, unitSiRatio: 1.0, sourceCrsAxis: 0}
  - {parameterName: displacementUp, unitName: metre, unitSiRatio: 1.0, sourceCrsAxis: 2}

# Both points are at the middle of the island, where the drift is the mean of its four nodes:
# 0.020 m east and 0.010 m north a year. There, on GRS 1980, a radian of latitude is
# 6358015.017 m and a radian of longitude 5133191.942 m.
checkPoints:
  # Five years of drift: 0.10 m east, 0.05 m north.
  - sourceCrsCoordinates: [36.5, -39.25, 100.0]
    sourceCoordinateEpoch: 2015.0
    targetCrsCoordinates: [36.5000004506, -39.2499988838, 100.0000]
    targetCoordinateEpoch: 2015.0
  # Fifteen years and the earthquake: 0.30 + 0.40 m east, 0.15 - 0.25 m north, 0.12 m up.
  - sourceCrsCoordinates: [36.5, -39.25, 100.0]
    sourceCoordinateEpoch: 2025.0
    targetCrsCoordinates: [36.4999990988, -39.2499921867, 100.1200]
    targetCoordinateEpoch: 2025.0

ggxfGroups:
  - ggxfGroupName: drift
    interpolationMethod: bilinear
    gridParameters: [displacementEast, displacementNorth]
    timeFunctions:
      - {functionType: linear, functionReferenceEpoch: 2010.0}
    grids:
      - gridName: island
        affineCoeffs: [36.0, 1.0, 0.0, -40.0, 0.0, 1.5]
        iNodeCount: 2
        jNodeCount: 2
        data:
          - [[0.018, 0.008], [0.021, 0.009]]
          - [[0.019, 0.011], [0.022, 0.012]]
  - ggxfGroupName: earthquake
    interpolationMethod: bilinear
    timeFunctions:
      - {functionType: step, eventDate: "2018-06-01T00:00:00Z"}
    grids:
      - gridName: patch
        affineCoeffs: [36.25, 0.25, 0.0, -39.5, 0.0, 0.25]
        iNodeCount: 3
        jNodeCount: 3
        data:
          - [[0, 0, 0], [0, 0, 0], [0, 0, 0]]
          - [[0, 0, 0], [0.40, -0.25, 0.12], [0, 0, 0]]
          - [[0, 0, 0], [0, 0, 0], [0, 0, 0]]
