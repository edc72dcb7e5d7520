"""Use the Python API to see how the riparian width changes the area proposed for a lake.

Usage: python examples/compare_strip_widths.py PROJECT
"""

import sys

import crithab

project = crithab.load_project(sys.argv[1])
for width_m in (15, 30, 90):
    delineation = project.delineation.model_validate(dict(project.delineation) | {"riparian_m": width_m})
    result = crithab.run(project.model_copy(update={"delineation": delineation}))
    print(f"{width_m} m strip: {result.layers['critical_habitat'].area_m2.sum() / 1e4:.1f} ha")
