"""`NAME/ID.npz`: one recording, or all its windows and views, with each `target.ID`.

Its `index` has the bytes of a CSV file, as beside an `npy`.
"""

import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np

from pipeline_engine.core.flow import Flow
from pipeline_engine.core.items import Items
from pipeline_engine.formats.writing import About, RecordingWriter
from pipeline_engine.writers.arrangement import Arrangement
from pipeline_engine.writers.index import index_lines, index_text
from pipeline_engine.writers.stacking import check_agreement, layouts


class NpzWriter(Arrangement, RecordingWriter):
    """A NumPy archive for each recording."""

    format: Literal["npz"]

    has_index: ClassVar[bool] = True

    def write_recording(self, items: Items, stem: Path, about: About, flow: Flow) -> list[Path]:
        # The shape comes first in the file, so the items are gone through twice.
        found, parts, rates, lines = [], [], [], []
        for batch in items.batches:
            found += layouts(batch)
            lines.append(index_lines(batch, about, flow))
            parts.append(self.targets(batch, flow))
            rates += batch.fs.tolist()
        first, *others = dict.fromkeys(found)
        for other in others:  # Rates may differ, since each is stored.
            check_agreement(first, other, replace(flow, standardized=True), ("one item", "another"))
        arrays: dict[str, Any] = {
            "fs": np.array(rates if len(set(rates)) > 1 else rates[0]),
            "channels": np.array(first.channels, str),
            "units": np.array(first.units, str),
            "index": np.frombuffer(index_text(lines), np.uint8),
        } | ({"bands": np.array(first.bands)} if first.bands else {})
        for id in flow.targets:
            target = np.concatenate([part[id] for part in parts])
            arrays[f"target.{id}"] = target[0] if flow.whole else target
        path = Path(f"{stem}.npz")
        with zipfile.ZipFile(path, "w") as archive:
            with archive.open("signal.npy", "w", force_zip64=True) as file:
                for number, signals in enumerate(map(self.signals, items.batches)):
                    if not number:
                        header = np.lib.format.header_data_from_array_1_0(signals)
                        header["shape"] = (len(rates),) * (not flow.whole) + signals.shape[1:]
                        np.lib.format.write_array_header_1_0(file, header)
                    file.write(signals.reshape(-1).view(np.uint8).data)
            for name, array in arrays.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                    np.lib.format.write_array(file, array)
        return [path]
