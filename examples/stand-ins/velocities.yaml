# A stand-in for an agency's velocity grid. Every value is invented. Do not survey with it.
ggxfVersion: GGXF-1.0
content: velocityGrid
title: Vale velocities (fictional)
version: "1"
abstract: The steady drift and subsidence of an invented island, in ITRF2014.
filename: velocities.yaml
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
  GEOGCRS["ITRF2014",
    DYNAMIC[FRAMEEPOCH[2010]],
    DATUM["International Terrestrial Reference Frame 2014",
      ELLIPSOID["GRS 1980",6378137,298.257222101]],
    CS[ellipsoidal,3],
    AXIS["latitude",north,ANGLEUNIT["degree",0.0174532925199433]],
    AXIS["longitude",east,ANGLEUNIT["degree",0.0174532925199433]],
    AXIS["ellipsoidal height",up,LENGTHUNIT["metre",1]],
    ID["EPSG",7912]]

parameters:
  - {parameterName: velocityEast, unitName: m/yr, unitSiRatio: 3.16887651727315e-08, sourceCrsAxis: 1}
  - {parameterName: velocityNorth, unitName: m/yr, unitSiRatio: 3.16887651727315e-08, sourceCrsAxis: 0}
  - {parameterName: velocityUp, unitName: m/yr, unitSiRatio: 3.16887651727315e-08, sourceCrsAxis: 2}

ggxfGroups:
  - ggxfGroupName: drift
    interpolationMethod: bilinear
    grids:
      - gridName: island
        affineCoeffs: [36.0, 1.0, 0.0, -40.0, 0.0, 1.5]
        iNodeCount: 2
        jNodeCount: 2
        data:
          - [[0.018, 0.008, -0.002], [0.021, 0.009, -0.002]]
          - [[0.019, 0.011, -0.002], [0.022, 0.012, -0.002]]
