"""Outputs are written beside their destinations, and moved there when all are complete."""

from __future__ import annotations

import contextlib
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsVectorFileWriter,
)
from qgis.core import QgsProcessingParameterDefinition as Parameter

from ...core import InputError
from .compatibility import is_null
from .layers import input_layer, layer_file, table_name, text_file
from .loading import Look, present

# Files beside an earlier output that describe it, and would misdescribe the new one.
_STALE = {
    ".tif": ("{name}.aux.xml", "{name}.ovr", "{name}.msk"),
    ".tiff": ("{name}.aux.xml", "{name}.ovr", "{name}.msk"),
    ".shp": ("{stem}.qix", "{stem}.sbn", "{stem}.sbx", "{stem}.prj", "{stem}.qpj"),
    ".gpkg": ("{name}-wal", "{name}-shm"),
}


class Staging:
    """The outputs that a run was asked for. Unusable destinations are refused at once."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
    ) -> None:
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self._destinations: dict[str, Path] = {}
        self._staged: dict[str, Path] = {}
        self._not_files: set[str] = set()
        self._deferred: dict[str, Callable[[], str]] = {}
        self._strings: dict[str, str] = {}
        self.looks: dict[str, Look] = {}
        self.closers: list[Callable[[], None]] = []  # open files cannot be removed on Windows
        try:
            for definition in algorithm.destinationParameterDefinitions():
                self._add(definition)
        except InputError:
            self.discard()
            raise
        if not (self._staged or self._not_files):
            raise InputError("No output is chosen. Give a file or a temporary layer for one.")

    def wants(self, name: str) -> bool:
        """Whether an output was asked for."""
        return name in self._staged or name in self._not_files

    def is_file(self, name: str) -> bool:
        """Whether an output goes to a file, rather than to memory or into a database."""
        return name in self._staged

    def path(self, name: str) -> Path:
        """Where to write an output for now. Files written beside it are published with it."""
        return self._staged[name]

    def destination(self, name: str) -> Path:
        """Where an output goes when it is published."""
        return self._destinations[name]

    def defer(self, name: str, write: Callable[[], str]) -> None:
        """Write an output that is not a file last of all. `write` returns the layer's source."""
        self._deferred[name] = write

    def write_text(self, name: str, text: str) -> None:
        """Write a text file."""
        with self.writing(name):
            self.path(name).write_text(text, encoding="utf-8")

    @contextlib.contextmanager
    def writing(self, name: str) -> Iterator[None]:
        """Explain a failure to write an output."""
        try:
            yield
        except OSError as error:
            raise InputError(
                f'"{self._destinations.get(name, name)}" cannot be written'
                f" ({error.strerror or error}). Choose a folder that exists, has free space and"
                " may be written to, and close other programs that use the file."
            ) from error

    def _add(self, definition: Parameter) -> None:
        name = definition.name()
        value = self._parameters.get(name)
        appending = False
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            appending = value.useRemapping()
            value = value.sink.value(self._context.expressionContext())[0]
        if is_null(value) or value == "":
            return
        if definition.type() == "sink":
            temporary = value == QgsProcessing.TEMPORARY_OUTPUT
            if appending or temporary or re.match(r"\w{2,}:|.*\|", str(value)):
                self._check_table(definition, str(value))
                self._not_files.add(name)
                return
        is_layer = definition.type() != "fileDestination"
        read = (
            self._algorithm.parameterAsOutputLayer
            if is_layer
            else self._algorithm.parameterAsFileOutput
        )
        self._strings[name] = read(self._parameters, name, self._context)
        destination = Path(self._strings[name]).absolute()
        self._check(definition, destination)
        self._destinations[name] = destination
        with self.writing(name):
            if destination.is_dir():
                raise OSError("it is a folder")
            if destination.exists() and not os.access(destination, os.W_OK):
                raise OSError("it is read-only")
            folder = tempfile.mkdtemp(prefix=".unfinished-", dir=destination.parent)
        self._staged[name] = Path(folder, destination.name)

    def _check(self, definition: Parameter, destination: Path) -> None:
        label = f'The output "{definition.description()}"'
        suffix = destination.suffix.lower()
        if definition.type() == "rasterDestination" and suffix not in (".tif", ".tiff"):
            raise InputError(f'{label} is a GeoTIFF. Give "{destination.name}" the ending .tif.')
        if definition.type() == "sink" and not QgsVectorFileWriter.driverForExtension(suffix):
            raise InputError(f'{label} has no known format. End "{destination.name}" in .gpkg.')
        for paths, role in (
            ([path for path, _ in self._inputs()], "an input"),
            (self._destinations.values(), "another output"),
        ):
            if any(_same_file(destination, path) for path in paths):
                raise InputError(f'{label} would overwrite {role}, "{destination}". Rename it.')

    def _inputs(self) -> Iterator[tuple[Path, QgsMapLayer | None]]:
        """The input files, and the layers that are read from them."""
        for definition in self._algorithm.parameterDefinitions():
            name, kind = definition.name(), definition.type()
            value = self._parameters.get(name)
            if kind == "file":
                yield (
                    Path(self._algorithm.parameterAsFile(self._parameters, name, self._context)),
                    None,
                )
            elif kind in ("source", "raster"):
                layer = None if text_file(value) else input_layer(value, self._context)
                if path := text_file(value) or layer_file(layer):
                    yield path, layer

    def _check_table(self, definition: Parameter, destination: str) -> None:
        """A table may join its input in one GeoPackage, but not replace it."""
        found = re.match("ogr:dbname='(.*)' table=\"(.*?)\"", destination)
        for path, layer in self._inputs() if found else ():
            if (
                found
                and layer
                and _same_file(path, Path(found[1]))
                and table_name(layer) == found[2]
            ):
                raise InputError(
                    f'The output "{definition.description()}" would overwrite an input, the table'
                    f' "{found[2]}". Rename it.'
                )

    def publish(self) -> dict[str, str]:
        """Move everything into place, and return each output's source."""
        results = {name: write() for name, write in self._deferred.items()}
        replaced: list[tuple[Path, Path | None]] = []
        try:
            for name, staged in self._staged.items():
                if staged.exists():
                    with self.writing(name):
                        _move(staged, self._destinations[name], replaced)
                    results[name] = self._strings[name]
        except InputError:
            for path, earlier in reversed(replaced):
                if path.is_file():
                    path.unlink()
                if earlier is not None:
                    earlier.replace(path)
            raise
        outputs = {one.name(): one.description() for one in self._algorithm.parameterDefinitions()}
        styled = [name for name in outputs if name in self.looks and name in results]
        present(
            self._context, [(results[name], outputs[name], self.looks[name]) for name in styled]
        )
        return results

    def discard(self) -> None:
        """Remove whatever was not published."""
        self._deferred.clear()
        while self.closers:
            self.closers.pop()()
        for staged in self._staged.values():
            shutil.rmtree(staged.parent, ignore_errors=True)
        unwritten = {source for name, source in self._strings.items() if not Path(source).exists()}
        layers = self._context.layersToLoadOnCompletion()
        if unwritten & set(layers):
            kept = {source: layer for source, layer in layers.items() if source not in unwritten}
            self._context.setLayersToLoadOnCompletion(kept)


def _same_file(first: Path, second: Path) -> bool:
    both = first.is_file() and second.is_file()
    return first.samefile(second) if both else first.resolve() == second.resolve()


def _move(staged: Path, destination: Path, replaced: list[tuple[Path, Path | None]]) -> None:
    """Move an output and its companions, setting aside what they replace so it can be restored."""
    files = {destination.with_name(file.name): file for file in staged.parent.iterdir()}
    patterns = _STALE.get(destination.suffix.lower(), ())
    stale = [
        destination.with_name(pattern.format(name=destination.name, stem=destination.stem))
        for pattern in patterns
    ]
    aside = Path(tempfile.mkdtemp(dir=staged.parent))
    for path in dict.fromkeys([*files, *stale]):
        replaced.append((path, path.replace(aside / path.name) if path.is_file() else None))
        if path in files:
            files[path].replace(path)
