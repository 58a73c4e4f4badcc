# A fictional model, for trying ggxf-proj. Do not survey with it.
ggxfVersion: GGXF-1.0
content: geoidModel
title: Vale geoid (fictional)
version: "1"
abstract: Turns ITRF2014 ellipsoidal heights into heights above the sea of an invented island.
filename: vale-geoid.yaml
license: MIT
contentApplicabilityExtent:
  extentDescription: The Vale, an island that does not exist.
  boundingBox:
    southBoundLatitude: 36.0
    westBoundLongitude: -40.0
    northBoundLatitude: 37.0
    eastBoundLongitude: -38.5

interpolationCrsWkt: |
  GEOGCRS["ITRF2014",
    DYNAMIC[FRAMEEPOCH[2010]],
    DATUM["International Terrestrial Reference Frame 2014",
      ELLIPSOID["GRS 1980",6378137,298.257222101]],
    CS[ellipsoidal,2],
    AXIS["latitude",north,ANGLEUNIT["degree",0.0174532925199433]],
    AXIS["longitude",east,ANGLEUNIT["degree",0.0174532925199433]],
    ID["EPSG",9000]]
sourceCrsWkt: |
  GEOGCRS["ITRF2014",
    DYNAMIC[FRAMEEPOCH[2010]],
    DATUM["International Terrestrial Reference Frame 2014",
      ELLIPSOID["GRS 1980",6378137,298.257222101]],
    CS[ellipsoidal,3],
    AXIS["latitude",north,ANGLEUNIT["degree",0.0174532925199433]],
    AXIS["longitude",east,ANGLEUNIT["degree",0.0174532925199433]],
    AXIS["ellipsoidal height",up,LENGTHUNIT["metre",1]],
    ID["EPSG",7912]]
targetCrsWkt: |
  VERTCRS["Vale height",
    VDATUM["Vale Vertical Datum (fictional)"],
    CS[vertical,1],
    AXIS["gravity-related height",up,LENGTHUNIT["metre",1]]]
operationAccuracy: 0.02

parameters:
  - parameterName: geoidHeight
    unitName: metre
    unitSiRatio: 1.0
    sourceCrsAxis: 2

checkPoints:
  # A node: N = 31.62.
  - sourceCrsCoordinates: [36.5, -39.5, 100.0]
    targetCrsCoordinates: [36.5, -39.5, 68.3800]
  # The middle of a cell: N = (31.20 + 31.31 + 31.45 + 31.62) / 4 = 31.395.
  - sourceCrsCoordinates: [36.25, -39.75, 100.0]
    targetCrsCoordinates: [36.25, -39.75, 68.6050]
  # 0.2 of a cell north and 0.6 east:
  # N = 0.8 (0.4 x 31.84 + 0.6 x 31.77) + 0.2 (0.4 x 32.05 + 0.6 x 32.11) = 31.8556.
  - sourceCrsCoordinates: [36.6, -38.7, 250.0]
    targetCrsCoordinates: [36.6, -38.7, 218.1444]

ggxfGroups:
  - ggxfGroupName: geoid
    interpolationMethod: bilinear
    grids:
      - gridName: vale
        affineCoeffs: [36.0, 0.5, 0.0, -40.0, 0.0, 0.5]
        iNodeCount: 3
        jNodeCount: 4
        data:
          - [31.20, 31.31, 31.38, 31.50]
          - [31.45, 31.62, 31.84, 31.77]
          - [31.71, 31.90, 32.05, 32.11]
