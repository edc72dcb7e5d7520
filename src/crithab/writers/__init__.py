"""Layers out: the GeoPackage with its QGIS styles, tables, the depth raster and the web map."""
