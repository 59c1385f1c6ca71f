"""What ECG carts, Holter recorders and their archives export."""

from abc import abstractmethod
from collections.abc import Sequence
from types import ModuleType
from typing import ClassVar, Literal

from pipeline_engine.formats.reading import Contents, Reader


class HospitalReader(Reader):
    comes_with_texts: ClassVar[bool] = True
    worth_caching: ClassVar[bool] = True

    @abstractmethod
    def _parser(self) -> ModuleType:
        """The format's module, with `recognizes`, `read` and `exam`, each of a path."""

    def recognizes(self, path: str) -> bool | None:
        return self._parser().recognizes(path)

    def read(self, path: str) -> Contents:
        return self._parser().read(path)

    def header(self, path: str, fields: Sequence[str]) -> dict[str, str]:
        found = self._parser().exam(path).offered()
        return {name: found[name.lower()] for name in fields if name.lower() in found}

    def header_fields(self, path: str) -> list[str]:
        return list(self._parser().exam(path).offered())


class MuseReader(HospitalReader):
    format: Literal["muse"]
    extensions: ClassVar[tuple[str, ...]] = (".xml",)

    def _parser(self) -> ModuleType:
        from pipeline_engine.readers.hospital import muse

        return muse


class CardioSoftReader(HospitalReader):
    format: Literal["cardiosoft"]
    extensions: ClassVar[tuple[str, ...]] = (".xml",)

    def _parser(self) -> ModuleType:
        from pipeline_engine.readers.hospital import cardiosoft

        return cardiosoft


class PhilipsReader(HospitalReader):
    format: Literal["philips"]
    extensions: ClassVar[tuple[str, ...]] = (".xml",)

    def _parser(self) -> ModuleType:
        from pipeline_engine.readers.hospital import philips

        return philips


class AecgReader(HospitalReader):
    format: Literal["aecg"]
    extensions: ClassVar[tuple[str, ...]] = (".xml",)
    tables: ClassVar[tuple[str, ...]] = ("aecg",)

    def _parser(self) -> ModuleType:
        from pipeline_engine.readers.hospital import aecg

        return aecg


class DicomReader(HospitalReader):
    format: Literal["dicom"]
    extensions: ClassVar[tuple[str, ...]] = (".dcm", ".dicom", ".ima", "")

    def _parser(self) -> ModuleType:
        from pipeline_engine.readers.hospital import dicom

        return dicom


class ScpReader(HospitalReader):
    format: Literal["scp"]
    extensions: ClassVar[tuple[str, ...]] = (".scp", ".ecg")

    def _parser(self) -> ModuleType:
        from pipeline_engine.readers.hospital import scp

        return scp


class IshneReader(HospitalReader):
    format: Literal["ishne"]
    extensions: ClassVar[tuple[str, ...]] = (".ecg", ".ishne")
    worth_caching: ClassVar[bool] = False

    def _parser(self) -> ModuleType:
        from pipeline_engine.readers.hospital import ishne

        return ishne
