"""An output folder as a data set. PyTorch's `DataLoader` takes it, but is not needed for it."""

from pipeline_engine.outputs.dataset.items import Dataset
from pipeline_engine.outputs.dataset.opening import open_dataset

__all__ = ["Dataset", "open_dataset"]
