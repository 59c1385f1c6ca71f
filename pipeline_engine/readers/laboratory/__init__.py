"""BIOPAC's files, and the physiological recordings of BIDS."""

from typing import ClassVar, Literal

from pipeline_engine.formats.reading import Contents, Reader


class BiopacReader(Reader):
    format: Literal["acq"]
    extensions: ClassVar[tuple[str, ...]] = (".acq",)
    tables: ClassVar[tuple[str, ...]] = ("acq",)

    def read(self, path: str) -> Contents:
        from pipeline_engine.readers.laboratory.biopac import read_biopac

        return read_biopac(path)


class BidsReader(Reader):
    format: Literal["bids"]
    extensions: ClassVar[tuple[str, ...]] = (".tsv.gz",)
    comes_with_texts: ClassVar[bool] = True
    companions_may_appear: ClassVar[bool] = True
    worth_caching: ClassVar[bool] = True

    def recognizes(self, path: str) -> bool:
        return path.lower().endswith("_physio.tsv.gz")

    def companions(self, path: str) -> list[str]:
        from pipeline_engine.readers.laboratory.bids import sidecars_of

        return sidecars_of(path)

    def read(self, path: str) -> Contents:
        from pipeline_engine.readers.laboratory.bids import read_bids

        return read_bids(path)
