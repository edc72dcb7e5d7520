"""Population models: numbers only, no geometry. Lengths are in mm, weights in g and areas in m²."""
