"""What every algorithm shares: the model, the CRSs and the epochs, as fields and as options."""

from __future__ import annotations

import math
import re
import shlex
from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFile,
    QgsProcessingParameterString,
)
from qgis.PyQt.QtCore import QVariant

_CODE_OR_WKT = re.compile(r"(?!USER:|WKT:)([A-Z_]+:\w+(\+[\w:]+)?$|[A-Z_]+\[)", re.IGNORECASE)


@dataclass
class Job:
    """One run of an algorithm."""

    values: dict[str, Any]
    context: QgsProcessingContext
    feedback: QgsProcessingFeedback


class Algorithm(QgsProcessingAlgorithm):
    identifier: str
    title: str
    summary: str

    def name(self) -> str:
        return self.identifier

    def displayName(self) -> str:
        return self.title

    def shortHelpString(self) -> str:
        return (
            f"{self.summary}\n"
            "Leave a CRS empty to use the file's or the model's. Type a CRS that has heights, "
            "such as EPSG:6339+5703, as text: QGIS's chooser may not have it."
        )

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: object = None) -> None:
        self.fields: list[str] = []
        """The fields that are options of the same name: TARGET_EPOCH is --target-epoch."""
        self.add_input()
        self.addParameter(QgsProcessingParameterFile("MODEL", "Model (GGXF or another grid)"))
        for name, end in (("FROM", "Source"), ("TO", "Target")):
            self.addParameter(QgsProcessingParameterCrs(name, f"{end} CRS", optional=True))
            label = f"or {end.lower()} CRS as text"
            self.addParameter(QgsProcessingParameterString(f"{name}_TEXT", label, optional=True))
        self.add_switch("INVERSE", "Apply the model from its target CRS to its source")
        self.add_text("EPOCH", "Epoch of the coordinates (a decimal year or a date)")
        self.add_text("VIA", "Change of frame, such as EPSG:9083")
        self.add_advanced(QgsProcessingParameterFile("THEN", "Model to apply next", optional=True))
        self.fields.append("THEN")
        self.add_fields()
        self.add_advanced(QgsProcessingParameterString("EXTRA", "Other options", optional=True))

    def add_input(self) -> None:
        """The field that comes before the model, if there is one."""

    def add_fields(self) -> None:
        raise NotImplementedError

    def processAlgorithm(
        self, values: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        return self.perform(Job(values, context, feedback))

    def perform(self, job: Job) -> dict[str, Any]:
        raise NotImplementedError

    def add_advanced(self, field: QgsProcessingParameterDefinition) -> None:
        field.setFlags(field.flags() | QgsProcessingParameterDefinition.FlagAdvanced)
        self.addParameter(field)

    def add_text(self, name: str, label: str) -> None:
        self.add_advanced(QgsProcessingParameterString(name, label, optional=True))
        self.fields.append(name)

    def add_switch(self, name: str, label: str) -> None:
        self.add_advanced(QgsProcessingParameterBoolean(name, label, defaultValue=False))
        self.fields.append(name)

    def text(self, job: Job, name: str) -> str:
        value = job.values.get(name)
        if isinstance(value, QVariant) and value.isNull():
            return ""  # QGIS would give "0" for NULL, which could pass for an epoch.
        return str(self.parameterAsString(job.values, name, job.context)).strip()

    def model(self, job: Job) -> str:
        return str(self.parameterAsFile(job.values, "MODEL", job.context))

    def options(self, job: Job) -> list[str]:
        """Each value is joined to its option, so that none can be taken for an option itself."""
        options = []
        for name in ("FROM", "TO"):
            if crs := self.crs(job, name):
                options.append(f"--{name.lower()}={crs}")
        for name in self.fields:
            option = "--" + name.lower().replace("_", "-")
            if self.parameterDefinition(name).type() == "boolean":
                if self.parameterAsBoolean(job.values, name, job.context):
                    options.append(option)
            elif value := self.text(job, name):
                options.append(f"{option}={value}")
        return options + _words(self.text(job, "EXTRA"))

    def crs(self, job: Job, name: str) -> str:
        typed, given = self.text(job, f"{name}_TEXT"), job.values.get(name)
        if isinstance(given, str) and _CODE_OR_WKT.match(given):
            chosen = given  # From a script. QGIS 3.22 would drop its vertical part.
        else:
            chosen = _definition(self.parameterAsCrs(job.values, name, job.context))
            if not chosen and isinstance(given, str):
                chosen = given  # The program reads or refuses what QGIS cannot read.
        if typed and chosen:
            label = self.parameterDefinition(name).description()
            raise QgsProcessingException(f"{label} is both chosen and typed. Clear one of them.")
        return typed or chosen


def _definition(crs: QgsCoordinateReferenceSystem) -> str:
    if not crs.isValid():
        return ""
    if not math.isnan(crs.coordinateEpoch()):
        raise QgsProcessingException(
            f"{crs.description()} was chosen with the epoch {crs.coordinateEpoch()}. "
            "Choose it without, and give the epoch in the advanced parameters."
        )
    code = str(crs.authid())
    if code and not code.upper().startswith("USER:"):  # Those are known only to this QGIS.
        return code
    return str(crs.toWkt(QgsCoordinateReferenceSystem.WKT_PREFERRED))


def _words(text: str) -> list[str]:
    """Split at spaces outside quotes. A backslash is part of a Windows path."""
    reader = shlex.shlex(text, posix=True)
    reader.whitespace_split, reader.escape, reader.commenters = True, "", ""
    try:
        return list(reader)
    except ValueError:
        raise QgsProcessingException(f"A quote is not closed in the options {text}") from None
