"""Open a GeoPackage in headless QGIS, draw it, and print what QGIS made of it as JSON.

Run with the Python that QGIS belongs to: qgis_render.py GEOPACKAGE PICTURE [LAYER ...]
"""

import json
import os
import sys

ON_TOP_FIRST = (
    "catch_sites",
    "survey_sites",
    "network_issues",
    "works",
    "footprints",
    "reaches",
    "critical_habitat",
    "lake",
    "aquatic_buffers",
    "depth_bands",
    "waterbodies",
    "riparian_buffers",
)


def describe(layer, core):
    renderer = layer.renderer()
    found = {
        "valid": layer.isValid(),
        "features": layer.featureCount(),
        "aliases": layer.attributeAliases(),
        "geometry": core.QgsWkbTypes.displayString(layer.wkbType()),
    }
    if renderer:
        context = core.QgsRenderContext()
        context.expressionContext().appendScopes(core.QgsExpressionContextUtils.globalProjectLayerScopes(layer))
        renderer.startRender(context, layer.fields())
        symbols = [renderer.symbolForFeature(feature, context) for feature in layer.getFeatures()]
        found["colours"] = [symbol.color().name() if symbol else None for symbol in symbols]
        renderer.stopRender(context)
        found["labels"] = [item.label() for item in renderer.legendSymbolItems()]
        found["labelled_by"] = layer.labeling().settings().fieldName if layer.labelsEnabled() else None
        found["crs_valid"] = layer.crs().isValid()
    return found


def draw(layers, picture, core):
    from qgis.PyQt.QtCore import QSize

    settings = core.QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(layers[0].crs())
    settings.setOutputSize(QSize(1400, 1000))
    extent = settings.fullExtent()
    extent.scale(1.05)
    settings.setExtent(extent)
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(picture)
    return [error.message for error in job.errors()]


def main(geopackage, picture, *drawn):
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    from qgis import core

    application = core.QgsApplication([], False)
    application.initQgis()
    messages = []
    application.messageLog().messageReceived.connect(lambda text, tag, level: messages.append(f"{tag}: {text}"))
    sublayers = core.QgsProviderRegistry.instance().querySublayers(geopackage)
    layers = {part.name(): core.QgsVectorLayer(part.uri(), part.name(), "ogr") for part in sublayers}
    found = {name: describe(layer, core) for name, layer in layers.items()}
    messages += draw([layers[name] for name in drawn or ON_TOP_FIRST if name in layers], picture, core)
    print(json.dumps({"layers": found, "messages": messages}))
    layers.clear()
    application.exitQgis()


if __name__ == "__main__":
    main(*sys.argv[1:])
