"""The algorithms that run `ggxf-proj transform`, one for each kind of file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputBoolean,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterVectorDestination,
    QgsProcessingParameterVectorLayer,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsVectorFileWriter,
    QgsWkbTypes,
)

from . import program
from .algorithm import Algorithm, Job


class Transform(Algorithm):
    def add_fields(self) -> None:
        self.add_text("TARGET_EPOCH", "Epoch to move points to")
        self.add_text("HEIGHT_UNIT", "Unit of the heights, if the input has none: m, ft or us-ft")
        self.add_text("TO_HEIGHT_UNIT", "Unit of the output's heights: m, ft or us-ft")
        self.add_output()
        formats = "HTML files (*.html);;JSON files (*.json)"
        self.addParameter(
            QgsProcessingParameterFileDestination("REPORT", "Report", formats, optional=True)
        )
        self.addOutput(QgsProcessingOutputBoolean("COMPLETE", "Every point was transformed"))

    def add_output(self) -> None:
        raise NotImplementedError

    def transform(self, job: Job, source: str, output: str, *more: str) -> dict[str, Any]:
        options = [*self.options(job), *more, f"--output={output}", "--force"]
        report = self.parameterAsFileOutput(job.values, "REPORT", job.context)
        if report:
            options.append(f"--report={report}")
        before = _stamp(output)
        arguments = ["transform", self.model(job), str(Path(source).absolute()), *options]
        status, messages = program.run(arguments, job.feedback)
        # When points fail, some kinds of file are written and others are not. The output of an
        # earlier run must not pass for this one's.
        is_partial = status == 1 and _stamp(output) not in (None, before)
        if is_partial:
            job.feedback.reportError("Some points were not transformed. See the messages above.")
        elif status != 0:
            job.context.setLayersToLoadOnCompletion(_layers_without(job, output))
            raise QgsProcessingException(messages or f"ggxf-proj ended with status {status}.")
        return {"OUTPUT": output, "REPORT": report or None, "COMPLETE": status == 0}

    def file_of(self, job: Job, layer: QgsMapLayer) -> str:
        """The program reads the file, and so cannot see a CRS that was assigned in QGIS."""
        if layer.crs() != layer.dataProvider().crs() and not self.crs(job, "FROM"):
            raise QgsProcessingException(
                f"The CRS of {layer.name()} in QGIS is not the one in its file. "
                "Give the right one as the source CRS."
            )
        return str(_parts(layer).get("path") or "")

    def layer(self, job: Job) -> QgsMapLayer:
        layer = self.parameterAsLayer(job.values, "INPUT", job.context)
        if layer is None:
            raise QgsProcessingException(f"QGIS cannot open the layer {job.values.get('INPUT')}.")
        return layer


class Raster(Transform):
    identifier = "transformraster"
    title = "Transform a raster"
    summary = "Changes the heights of a DEM by a model, and checks the result."

    def add_input(self) -> None:
        self.addParameter(QgsProcessingParameterRasterLayer("INPUT", "Input raster"))

    def add_output(self) -> None:
        self.add_text("BAND", "Number of the band that holds the heights")
        self.addParameter(QgsProcessingParameterRasterDestination("OUTPUT", "Transformed"))

    def perform(self, job: Job) -> dict[str, Any]:
        layer = self.layer(job)
        path = self.file_of(job, layer)
        if not Path(path).is_file() or _parts(layer).get("layerName"):
            raise QgsProcessingException(f"{layer.name()} is not a file. Export it as a GeoTIFF.")
        bands = range(1, layer.bandCount() + 1)
        if any(layer.dataProvider().userNoDataValues(band) for band in bands):
            raise QgsProcessingException(
                f"{layer.name()} has no-data values in QGIS that its file lacks, and they would "
                "be changed as heights. Export it as a GeoTIFF with those values as no data."
            )
        output = self.parameterAsOutputLayer(job.values, "OUTPUT", job.context)
        return self.transform(job, path, output)


class Vector(Transform):
    identifier = "transformvector"
    title = "Transform a vector layer"
    summary = "Transforms every vertex, with its height, by a model, and checks the result."

    def add_input(self) -> None:
        kinds = [QgsProcessing.TypeVectorAnyGeometry]
        self.addParameter(QgsProcessingParameterVectorLayer("INPUT", "Input layer", kinds))

    def add_output(self) -> None:
        self.add_switch("DROP_FAILED", "Leave out features that fail")
        self.addParameter(QgsProcessingParameterVectorDestination("OUTPUT", "Transformed"))

    def perform(self, job: Job) -> dict[str, Any]:
        layer = self.layer(job)
        output = self.parameterAsOutputLayer(job.values, "OUTPUT", job.context)
        is_as_stored = not layer.subsetString() and not layer.isModified()
        path = self.file_of(job, layer) if layer.providerType() == "ogr" and is_as_stored else ""
        if not Path(path).is_file():
            return self.transform(job, self.copy(job, layer), output)
        stored = QgsProviderRegistry.instance().querySublayers(path)
        if len({each.name() for each in stored}) < 2:
            return self.transform(job, path, output)
        # The file's other layers are copied unchanged, so the result must name this one.
        parts = _parts(layer)
        name = parts.get("layerName") or stored[parts.get("layerId") or 0].name()
        results = self.transform(job, path, output, f"--layer={name}")
        results["OUTPUT"] = f"{output}|layername={name}"
        if job.context.willLoadLayerOnCompletion(output):
            details = job.context.layersToLoadOnCompletion()[output]
            job.context.setLayersToLoadOnCompletion(_layers_without(job, output))
            job.context.addLayerToLoadOnCompletion(results["OUTPUT"], details)
        return results

    def copy(self, job: Job, layer: QgsMapLayer) -> str:
        """A file for a layer that is filtered, edited, in memory or in a database."""
        if QgsWkbTypes.hasZ(layer.wkbType()) and not self.crs(job, "FROM"):
            raise QgsProcessingException(
                f"QGIS must first copy {layer.name()} to a file, and may lose the CRS of its "
                "heights. Give the source CRS, with its heights."
            )
        path = str(QgsProcessingUtils.generateTempFilename("input.gpkg"))
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName = "GPKG"
        error, message, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(
            layer, path, job.context.transformContext(), options
        )
        if error:
            raise QgsProcessingException(f"QGIS could not copy {layer.name()}: {message}")
        return path


class FileTransform(Transform):
    """For the kinds of file that QGIS 3.22 has no output layer for."""

    formats: str
    reader: str
    """The data provider that opens the result. Not every QGIS has PDAL."""

    def add_input(self) -> None:
        formats = f"All files (*.*);;{self.formats}"
        self.addParameter(QgsProcessingParameterFile("INPUT", "Input file", fileFilter=formats))

    def add_output(self) -> None:
        self.addParameter(
            QgsProcessingParameterFileDestination("OUTPUT", "Transformed", self.formats)
        )

    def perform(self, job: Job) -> dict[str, Any]:
        source = self.parameterAsFile(job.values, "INPUT", job.context)
        output = self.parameterAsFileOutput(job.values, "OUTPUT", job.context)
        results = self.transform(job, source, output)
        if self.reader in QgsProviderRegistry.instance().providerList():
            details = QgsProcessingContext.LayerDetails(
                Path(output).stem, job.context.project(), "OUTPUT"
            )
            job.context.addLayerToLoadOnCompletion(output, details)
        else:
            job.feedback.pushInfo(f"This QGIS cannot show {output}: it lacks {self.reader}.")
        return results


class PointCloud(FileTransform):
    identifier = "transformpointcloud"
    title = "Transform a point cloud"
    summary = "Transforms a LAS or LAZ file by a model, and checks the result."
    formats = "LAZ files (*.laz);;LAS files (*.las)"
    reader = "pdal"

    def add_output(self) -> None:
        self.add_switch("DROP_FAILED", "Leave out points that fail")
        super().add_output()


class PointFile(FileTransform):
    identifier = "transformpointfile"
    title = "Transform a point file"
    summary = "Transforms the points in a text file or a workbook, and checks the result."
    formats = "CSV files (*.csv);;Text files (*.txt);;Excel workbooks (*.xlsx)"
    reader = "ogr"

    def add_output(self) -> None:
        self.add_text("COLUMNS", "Coordinate columns in axis order, such as lat,lon,h")
        self.add_text("ORDER", "Columns of a file without a header, such as PNEZD")
        self.add_switch("APPEND", "Keep the input's columns, and add the results")
        self.add_switch("UNCERTAINTY", "Add the uncertainty of each changed coordinate")
        super().add_output()


def _parts(layer: QgsMapLayer) -> dict[str, Any]:
    return dict(QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()))


def _layers_without(job: Job, output: str) -> dict[str, QgsProcessingContext.LayerDetails]:
    layers = job.context.layersToLoadOnCompletion()
    return {source: details for source, details in layers.items() if source != output}


def _stamp(path: str) -> tuple[int, int] | None:
    """Something that changes when the file is replaced."""
    if not Path(path).exists():
        return None
    status = Path(path).stat()
    return status.st_ino, status.st_mtime_ns
