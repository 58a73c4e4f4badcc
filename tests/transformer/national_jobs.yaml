# Ordinary jobs of national surveying. test_national_jobs.py runs each there and back.
#
# A job's `by` is what the country prescribes, step by step: the EPSG code of an operation, or the
# name of a model below. A minus sign runs a step backwards. ggxf-proj is told only the models,
# `from`, `to` and `epoch`, and has to find the operations. Plain pyproj runs all the steps.
#
#   point      In the axis order of `from`.
#   published  An answer from elsewhere, as far as it goes, and `within` how many metres it holds.
#   warns      Words of a warning that the job must give. No other job may give one.
#   refused    Words of the refusal that a job gets unaided. Every option that it offers must run.
#   with       The option that then gives the answer of `by`.
#   like       A CRS with the axes of `to`, if some PROJ lacks that.

models:
  # The agencies' own grids, in the published data. `ggxf` is a GGXF edition of the same model.
  chgeo2004: {geoid: proj/ch_swisstopo_chgeo2004_ETRS89_LHN95.tif}
  raf20: {geoid: proj/fr_ign_RAF20.tif}
  pl-geoid2021: {geoid: proj/pl_gugik_geoid2021-PL-EVRF2007-NH.tif}
  rdtrans2018: {shifts: proj/nl_nsgi_rdtrans2018.tif}
  nzgd49: {shifts: proj/nz_linz_nzgd2kgrid0005.tif}
  nzgd2000:
    deformation: ogc/new-zealand/nzdm/nz_linz_nzgd2000-20180701.json
    ggxf: ogc/new-zealand/nzgd2000-20180701.ggxf

  # Sloping planes that stand in for geoids, on the CRSs and over about the area (south, west, north
  # and east) of the real ones. Of several CRSs, the first that PROJ has is taken.
  geoide-ar16: {crs: [5342], heights: 9255, area: [-57, -76, -20, -52]}
  ausgeoid2020: {crs: [7843], heights: 5711, area: [-61, 93, -8, 174]}
  austria: {crs: [4937], heights: 9274, area: [46, 9, 49.5, 17.5]}
  hbg18: {crs: [4937], heights: 5710, area: [48.5, 1, 52.5, 7]}
  cgg2013: {crs: [8254], heights: 6647, area: [40, -142, 84, -48]}
  cr2005: {crs: [4937], heights: 8357, area: [48.3, 11.7, 51.2, 19.3]}
  gcg2016: {crs: [10283], heights: 7837, area: [47, 3, 56, 15.5]}
  rednap: {crs: [4937], heights: 5782, area: [35, -9.5, 44, 4.5]}
  fin2000: {crs: [4937], heights: 5717, area: [59, 17.5, 70.7, 33]}
  fin2005: {crs: [10689, 4937], heights: 3900, area: [59, 17.5, 70.7, 33]}
  malin: {crs: [4937], heights: 5731, area: [51, -11.5, 56, -5]}
  gsigeo2011: {crs: [6667], heights: 6695, area: [20, 120, 50, 150]}
  ksa-geoid: {crs: [9332], heights: 9335, area: [16, 34, 33, 56]}
  nlgeo2018: {crs: [7931], heights: 5709, area: [50, 2, 56, 8]}
  nzgeoid2016: {crs: [4959], heights: 7839, area: [-56, 160, -25, 180]}
  swen17: {crs: [4977], heights: 5613, area: [54, 10, 70, 25]}
  dvrm05: {crs: [4937], heights: 8357, area: [47.5, 16.5, 50, 23]}
  geoid18: {crs: [6319], heights: 5703, area: [24, -130, 58, -60]}
  geoid2022: {crs: [9989], heights: NAPGD2022, area: [0, -180, 85, -10]}

jobs:
  Argentina:
    POSGAR 2007 to Gauss-Krüger and SRVN16:
      {from: 5342, to: 5347+9255, by: [geoide-ar16], point: [-34.6, -58.5, 40]}

  Australia:
    MGA94 to MGA2020, at Alice Springs:
      # ICSM's GDA2020 Technical Manual gives a height of 603.2489, and the plane is at 23.0219.
      {from: 28353, to: 7853, by: [8048, ausgeoid2020],
       point: [386352.3979, 7381850.7689, 603.3466],
       published: [386353.2343, 7381852.2986, 580.2270], within: 0.0002}
    ITRF2014 to GDA2020, at Alice Springs:
      {from: 7789, to: 7844, epoch: 2018, by: [8049, ausgeoid2020],
       point: [-4052052.6588, 4212835.9938, -2545104.6946]}
    ITRF2020 to MGA2020 and AHD:
      {from: 9989, to: 7856+5711, epoch: 2026, by: [-9991, 8049, ausgeoid2020],
       point: [-33.87, 151.21, 60]}
    IGS20 to MGA2020:
      {from: 10177, to: 7855, epoch: 2026, by: [-10179, -9991, 8049, ausgeoid2020],
       point: [-37.81, 144.96, 40]}
    WGS 84 (G2296) to MGA2020:
      {from: 10605, to: 7850, epoch: 2026, by: [10608, -9991, 8049, ausgeoid2020],
       point: [-31.95, 115.86, 10]}
    GDA2020 to MGA94 and AHD:
      {from: 7843, to: 28355+5711, by: [ausgeoid2020, -8048], point: [-36.45, 148.26, 2240]}

  Austria:
    ETRS89 to UTM and EVRF2000:
      {from: 4937, to: 25833+9274, by: [austria], point: [47.07, 15.44, 420]}
    ETRS89 to Gauss-Krüger, without the grid:
      {from: 4937, to: 31255, by: [austria, -1619], point: [47.47, 13.61, 2990],
       refused: lacks a grid, with: --via EPSG:1619, warns: "1.5 m"}

  Belgium:
    ETRS89 to Lambert 2008 and Ostend:
      {from: 4937, to: 3812+5710, by: [hbg18], point: [50.8, 4.36, 150]}
    ITRF2020 to Lambert 2008:
      {from: 9989, to: 3812, epoch: 2026, by: [10586, hbg18], point: [50.8, 4.36, 150]}
    ITRF2014 to Lambert 2008:
      {from: 7912, to: 3812, epoch: 2026, by: [8405, hbg18], point: [50.8, 4.36, 150]}

  Canada:
    ITRF2014 to NAD83(CSRS)v7 and CGVD2013:
      {from: 7912, to: 22718+6647, epoch: 2010, by: [8265, cgg2013], point: [45.42, -75.7, 50]}
    ITRF2020 to NAD83(CSRS)v8:
      {from: 9989, to: 22810, epoch: 2010, by: [10415, -10514, cgg2013, 10514],
       point: [49.28, -123.12, 20]}
    IGS14 to NAD83(CSRS)v7:
      {from: 9018, to: 22712, epoch: 2010, by: [-9032, 8265, cgg2013], point: [51.05, -113.9, 1040]}
    NAD83(CSRS)v6 to v7:
      {from: 8251, to: 22717, by: [10512, cgg2013], point: [43.65, -79.38, 60]}
    NAD83(CSRS)v8 to v6:
      {from: 10413, to: 22620, by: [-10514, cgg2013, -10512], point: [44.65, -63.58, 30]}

  Czechia:
    ETRS89 to S-JTSK/05 and Baltic heights:
      {from: 4937, to: 5516+8357, by: [cr2005, -5226], point: [50.73, 15.74, 1640]}

  Finland:
    ETRS89 to TM35FIN and N2000:
      {from: 4937, to: 3067+3900, by: [fin2005], point: [60.17, 24.94, 40]}
    ITRF2020 to TM35FIN, without the land uplift:
      {from: 9989, to: 25835, epoch: 2026, by: [10586, fin2000], point: [65, 25.5, 40], warns: uplift}

  France:
    Lambert-93 with ellipsoidal heights to IGN69:
      {from: 2154, to: 2154, by: [9882, raf20], point: [622609.12, 6544963.91, 400],
       published: [622609.12, 6544963.91, 350.796], within: 0.0005}
    ETRS89 to Lambert-93 and IGN69:
      {from: 4937, to: 5698, by: [-9790, raf20], point: [48.85, 2.35, 80]}
    RGF93 v2b to a conic zone:
      {from: 9781, to: 3945+5720, by: [raf20], point: [45.19, 5.72, 260]}
    ITRF2020 to Lambert-93:  # RGF93 v2b is ETRF2000.
      {from: 9989, to: 9794+5720, epoch: 2026, by: [10586, raf20], point: [43.6, 1.44, 200]}

  Germany:
    DREF91 to UTM and DHHN2016:
      {from: 10283, to: 25832+7837, by: [gcg2016], point: [50.11, 8.68, 160]}
    ETRS89 to UTM and DHHN2016:
      {from: 4937, to: 25833+7837, by: [gcg2016], point: [52.52, 13.4, 80]}
    ITRF2020 to DREF91:
      {from: 9989, to: 10284, epoch: 2026, by: [10586, -10292, gcg2016], point: [48.14, 11.58, 570]}

  Ireland:
    ETRS89 to ITM and Malin Head:
      {from: 4937, to: 2157+5731, by: [malin, -1611], point: [53.35, -6.26, 70]}
    IRENET95 to ITM:
      {from: 4943, to: 2157, by: [1611, malin, -1611], point: [51.9, -8.47, 80]}

  Japan:
    JGD2011 to a plane zone:
      {from: 6667, to: 6677+6695, by: [gsigeo2011], point: [35.68, 139.77, 45]}

  Netherlands:
    ETRF2000 to RD and NAP:
      {from: 7931, to: 7415, by: [nlgeo2018, -rdtrans2018], point: [52.16, 5.39, 50]}
    ETRS89 to RD and NAP:
      {from: 4937, to: 7415, by: [nlgeo2018, -rdtrans2018], point: [50.76, 6.02, 370]}
    ITRF2014 to RD and NAP:
      {from: 7912, to: 7415, epoch: 2026, by: [8405, nlgeo2018, -rdtrans2018],
       point: [53.22, 6.57, 45]}

  New Zealand:
    ITRF2020 to NZTM:
      {from: 9989, to: 2193, epoch: 2026, by: [-9991, 9083, -nzgd2000], point: [-41.3, 174.8, 100],
       published: [5426375.6412, 1750698.0756, 100.0040], within: 0.0002}  # LINZ's parameters
    ITRF2014 to NZTM and NZVD2016:
      {from: 7912, to: 2193+7839, epoch: 2026, by: [9083, -nzgd2000, nzgeoid2016],
       point: [-41.3, 174.8, 100]}
    IGS20 to a meridional circuit:
      {from: 10177, to: 2113, epoch: 2026, by: [-10179, -9991, 9083, -nzgd2000],
       point: [-41.3, 174.8, 100]}
    WGS 84 (G2139) to NZTM:
      {from: 9754, to: 2193, epoch: 2026, by: [9757, 9083, -nzgd2000], point: [-41.3, 174.8, 100]}
    NZMG to NZTM:
      {from: 27200, to: 2193, by: [nzgd49], point: [2660000, 5990000, 50]}

  Poland:
    ETRS89 to EVRF2007:
      {from: 4937, to: 9702, by: [-9703, pl-geoid2021], point: [52.23, 21, 100],
       published: [52.23, 21, 68.949], within: 0.0005}
    ETRF2000-PL to CS2000:
      {from: 9701, to: 2178+9651, by: [pl-geoid2021], point: [50.06, 19.94, 260]}
    ITRF2020 to CS92:
      {from: 9989, to: 2180+9651, epoch: 2026, by: [10586, pl-geoid2021], point: [54.35, 18.65, 40]}

  Saudi Arabia:
    ITRF2014 to KSA-GRF17:
      {from: 7912, to: 9358+9335, epoch: 2026, by: [9334, ksa-geoid], point: [24.7, 46.7, 600]}

  Slovakia:
    ETRS89 to JTSK03 and Baltic heights:
      {from: 4937, to: 8353+8357, by: [dvrm05, 8365], point: [49.2, 20.21, 2670]}

  Spain:
    ETRS89 to UTM and Alicante:
      {from: 4937, to: 25830+5782, by: [rednap], point: [40.42, -3.7, 710]}
    IGS20 to UTM:
      {from: 10177, to: 25831, epoch: 2026, by: [-10179, 10586, rednap], point: [41.39, 2.17, 70]}

  Sweden:
    SWEREF 99 to its grid and RH 2000:
      {from: 4977, to: 5845, by: [swen17], point: [59.33, 18.07, 50]}
    ETRS89 to a local zone:
      {from: 4937, to: 3007+5613, by: [-1878, swen17], point: [57.71, 11.97, 50]}

  Switzerland:
    ETRS89 to LV95, at Monte Generoso:
      {from: 4937, to: 2056, by: [chgeo2004, -1647], point: [45.92928833889, 9.02121918139, 1685.027],
       published: [2722759.060, 1087648.190], within: 0.001}  # swisstopo's worked example
    CHTRS95 to LV95 and LHN95:
      {from: 4933, to: 2056+5729, by: [8895, chgeo2004, -1647], point: [46.55, 7.98, 3630]}

  United States:
    NAD83(2011) to a state plane and NAVD 88:
      {from: 6319, to: 6538+5703, by: [geoid18], point: [40.75, -73.5, 10]}
    ITRF2020 to UTM and NAVD 88:
      {from: 9989, to: 6345+5703, epoch: 2010, by: [10334, geoid18], point: [43, -84.5, 200]}
    IGS14 to UTM and NAVD 88:
      {from: 9018, to: 6342+5703, epoch: 2010, by: [-9032, 8970, geoid18], point: [39.74, -105, 1600]}
    ITRF2020 to UTM on WGS 84:
      {from: 9989, to: 32618, epoch: 2026, by: [geoid2022, -10608], point: [40.75, -73.5, 10],
       published: [626629.921, 4512087.430], within: 0.001, warns: "2 m"}
    NAD83(2011) to NATRF2022:
      {from: 6319, to: 10968, like: 9990, epoch: 2010, point: [37, -122, 30], warns: NADCON,
       by: [-10334, geoid2022, NATRF2022]}
    NAVD 88 to NAPGD2022 on plain NAD83:
      {from: 26918+5703, to: 26918, epoch: 2010, by: [-geoid18, -10334, geoid2022, 10334],
       point: [626630, 4512086, 100]}
    NAVD 88 to NAPGD2022 on HARN:
      {from: 4152+5703, to: 4152, epoch: 2010, by: [-geoid18, -10334, geoid2022, 10334],
       point: [40.75, -73.5, 100]}
    Plain WGS 84 to NAVD 88:
      {from: 4979, to: 6347+5703, by: [geoid18], point: [40.75, -73.5, 10],
       refused: RTK, with: --from EPSG:6319}
