"""Sound files."""

from typing import ClassVar, Literal

from pipeline_engine.formats.reading import Contents, Reader


class SoundReader(Reader):
    comes_with_texts: ClassVar[bool] = True

    def read(self, path: str) -> Contents:
        from pipeline_engine.readers.audio.sound import read_sound

        return read_sound(path)


class WavReader(SoundReader):
    format: Literal["wav"]
    extensions: ClassVar[tuple[str, ...]] = (".wav",)


class FlacReader(SoundReader):
    format: Literal["flac"]
    extensions: ClassVar[tuple[str, ...]] = (".flac",)


class AiffReader(SoundReader):
    format: Literal["aiff"]
    extensions: ClassVar[tuple[str, ...]] = (".aiff", ".aif", ".aifc")


class Mp3Reader(SoundReader):
    format: Literal["mp3"]
    extensions: ClassVar[tuple[str, ...]] = (".mp3",)


class OggReader(SoundReader):
    format: Literal["ogg"]
    extensions: ClassVar[tuple[str, ...]] = (".ogg", ".oga", ".opus")
