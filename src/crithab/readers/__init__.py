"""Files in; clean arrays and geometries in ground metres out."""
