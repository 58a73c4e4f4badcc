# A stand-in for NGS's GEOID2022.ggxf, around Long Island. It has the real file's names for its
# content, groups and parameters, but every value is invented. Do not survey with it.
ggxfVersion: GGXF-1.0
content: producerDefinedContent
producerDefinedContentCitation: Invented values in the layout of GEOID2022.
title: Stand-in for GEOID2022 (fictional)
version: "1"
abstract: Invented geoid heights and rates, for trying ggxf-proj.
filename: geoid2022.yaml
license: MIT
contentApplicabilityExtent:
  extentDescription: Long Island and its surroundings.
  boundingBox:
    southBoundLatitude: 39.0
    westBoundLongitude: -75.0
    northBoundLatitude: 42.0
    eastBoundLongitude: -72.0

interpolationCrsWkt: |
  GEOGCRS["ITRF2020",
    DATUM["International Terrestrial Reference Frame 2020",
      ELLIPSOID["GRS 1980",6378137,298.257222101]],
    CS[ellipsoidal,2],
    AXIS["latitude",north,ANGLEUNIT["degree",0.0174532925199433]],
    AXIS["longitude",east,ANGLEUNIT["degree",0.0174532925199433]]]
sourceCrsWkt: |
  GEOGCRS["ITRF2020",
    DATUM["International Terrestrial Reference Frame 2020",
      ELLIPSOID["GRS 1980",6378137,298.257222101]],
    CS[ellipsoidal,3],
    AXIS["latitude",north,ANGLEUNIT["degree",0.0174532925199433]],
    AXIS["longitude",east,ANGLEUNIT["degree",0.0174532925199433]],
    AXIS["ellipsoidal height",up,LENGTHUNIT["metre",1]]]
targetCrsWkt: |
  VERTCRS["NAPGD2022",
    VDATUM["North American-Pacific Geopotential Datum of 2022"],
    CS[vertical,1],
    AXIS["gravity-related height",up,LENGTHUNIT["metre",1]]]

parameters:
  - {parameterName: geoidHeight, unitName: metre, unitSiRatio: 1.0, sourceCrsAxis: 2}
  - {parameterName: geoidVelocity, unitName: m/yr, unitSiRatio: 3.16887651727315e-08, sourceCrsAxis: 2}

ggxfGroups:
  # A plane: N = -32 - 0.2 (latitude - 39) + 0.1 (longitude - 285).
  - ggxfGroupName: SGEOID2022
    interpolationMethod: bicubic
    gridParameters: [geoidHeight]
    grids:
      - gridName: NA
        affineCoeffs: [39.0, 1.0, 0.0, 285.0, 0.0, 1.0]
        iNodeCount: 4
        jNodeCount: 4
        data:
          - [-32.0, -31.9, -31.8, -31.7]
          - [-32.2, -32.1, -32.0, -31.9]
          - [-32.4, -32.3, -32.2, -32.1]
          - [-32.6, -32.5, -32.4, -32.3]
  # The geoid rises by 0.2 mm a year, counted from 2020.0.
  - ggxfGroupName: DGEOID2022
    interpolationMethod: bicubic
    gridParameters: [geoidVelocity]
    grids:
      - gridName: GL
        affineCoeffs: [39.0, 1.0, 0.0, 285.0, 0.0, 1.0]
        iNodeCount: 4
        jNodeCount: 4
        data:
          - [0.0002, 0.0002, 0.0002, 0.0002]
          - [0.0002, 0.0002, 0.0002, 0.0002]
          - [0.0002, 0.0002, 0.0002, 0.0002]
          - [0.0002, 0.0002, 0.0002, 0.0002]
