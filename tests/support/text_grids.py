"""One sloping geoid, from 56°N to 57°N and 24°E to 25.5°E, in the forms of text grids."""

GEOID = {
    "content": "geoidModel",
    "source_crs": 7912,
    "target_crs": 5714,
    "interpolation_crs": 9000,
    "unit": "metre",
}
LATITUDES, LONGITUDES = [56, 56.5, 57], [24, 24.5, 25, 25.5]
NODES = [(lat, lon) for lat in LATITUDES for lon in LONGITUDES]


def height(lat, lon):
    return 20 + 2 * (lat - 56) + (lon - 24) / 2


def table(header="", gap=" ", row="{lat:.3f} {lon:.3f} {n:.3f}", nodes=NODES):
    lines = [
        row.replace(" ", gap).format(lat=lat, lon=lon, n=height(lat, lon), id=number)
        for number, (lat, lon) in enumerate(nodes, 1)
    ]
    return "\n".join([header, *lines] if header else lines) + "\n"


def rows(latitudes):
    return "".join(
        " ".join(f"{height(lat, lon):.3f}" for lon in LONGITUDES) + "\n" for lat in latitudes
    )


ICGEM_HEADER = """\
   product_type     gravity_field
      modelname     Slope
    tide_system     zero_tide
     functional     geoid
           unit     meter
  long_lat_unit     degree
 latlimit_north     57.0
 latitude_parallels     3
 longitude_parallels     4
       gapvalue     999.0

 longitude    latitude     geoid
   [deg.]      [deg.]      [meter]
end_of_head ========"""
FORMATS = {
    "xyz": table(row="{lon} {lat} {n}"),
    "icgem": table(ICGEM_HEADER, row="{lon} {lat} {n}"),
    "gravsoft": "56.0 57.0 24.0 25.5 0.5 0.5\n\n" + rows(LATITUDES[::-1]),
    "ngs": "56.0 24.0 0.5 0.5 3 4 1\n" + rows(LATITUDES),
}
