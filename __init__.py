"""Indicator Kriging for QGIS. Nothing is imported here, so `core` also works without QGIS."""


def classFactory(iface: object) -> object:
    """QGIS's entry point."""
    from .plugin import IndicatorKrigingPlugin

    return IndicatorKrigingPlugin(iface)
