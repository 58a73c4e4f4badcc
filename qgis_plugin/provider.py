"""What QGIS registers: the algorithms, and the setting for the program's path."""

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsApplication, QgsProcessingProvider

from .models import Compose, Install
from .program import SETTING
from .transforms import PointCloud, PointFile, Raster, Vector


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "ggxf"

    def name(self) -> str:
        return "ggxf-proj"

    def load(self) -> bool:
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        ProcessingConfig.addSetting(
            Setting(self.name(), SETTING, "Path of the program", "", valuetype=Setting.FILE)
        )
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.removeSetting(SETTING)

    def loadAlgorithms(self) -> None:
        for kind in (Raster, Vector, PointCloud, PointFile, Compose, Install):
            self.addAlgorithm(kind())

    def supportsNonFileBasedOutput(self) -> bool:
        return False

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif"]

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return ["gpkg", "shp", "fgb", "geojson"]


class Plugin:
    def initProcessing(self) -> None:
        """qgis_process calls this, and the desktop calls initGui."""
        self.provider = Provider()
        QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        if not hasattr(self, "provider"):
            self.initProcessing()

    def unload(self) -> None:
        QgsApplication.processingRegistry().removeProvider(self.provider)
