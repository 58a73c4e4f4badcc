"""The algorithms that work on a model alone."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputString,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
)

from . import program
from .algorithm import Algorithm, Job


class Compose(Algorithm):
    identifier = "compose"
    title = "Compose a grid"
    summary = "Folds a chain into one geoid or height offset grid, as for a field controller."

    def add_fields(self) -> None:
        self.addParameter(QgsProcessingParameterExtent("EXTENT", "Area", optional=True))
        self.add_text("SPACING", "Spacing: degrees, or such as 1min or 30sec")
        endings = ("tif", "ggxf", "yaml", "gtx", "bin", "gsf", "ggf", "csv")
        formats = ";;".join(f"{ending.upper()} files (*.{ending})" for ending in endings)
        self.addParameter(QgsProcessingParameterFileDestination("OUTPUT", "Grid", formats))

    def perform(self, job: Job) -> dict[str, Any]:
        output = self.parameterAsFileOutput(job.values, "OUTPUT", job.context)
        options = [*self.options(job), f"--output={output}", "--force"]
        degrees = QgsCoordinateReferenceSystem("EPSG:4326")
        box = self.parameterAsExtent(job.values, "EXTENT", job.context, degrees)
        if not box.isNull():
            edges = (box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum())
            options += ["--bbox", *(f"{edge:.9f}" for edge in edges)]
        _succeed(["compose", self.model(job), *options], job)
        if output.lower().endswith((".tif", ".gtx")):
            details = QgsProcessingContext.LayerDetails(
                Path(output).stem, job.context.project(), "OUTPUT"
            )
            job.context.addLayerToLoadOnCompletion(output, details)
        return {"OUTPUT": output}


class Install(Algorithm):
    identifier = "install"
    title = "Install a model"
    summary = "Verifies a model, and registers it for PROJ. The log says how to make PROJ see it."

    def add_fields(self) -> None:
        label = "Folder, if not PROJ's user folder"
        folder = QgsProcessingParameterFile.Folder
        self.addParameter(QgsProcessingParameterFile("DIR", label, folder, optional=True))
        self.fields.append("DIR")
        self.add_text("TARGET_EPOCH", "Epoch to move points to")
        self.add_switch("FORCE", "Overwrite files that are in the way")
        self.addOutput(QgsProcessingOutputString("MESSAGES", "What was installed"))

    def perform(self, job: Job) -> dict[str, Any]:
        return {"MESSAGES": _succeed(["install", self.model(job), *self.options(job)], job)}


def _succeed(arguments: list[str], job: Job) -> str:
    status, messages = program.run(arguments, job.feedback)
    if status != 0:
        raise QgsProcessingException(messages or f"ggxf-proj ended with status {status}.")
    return messages
