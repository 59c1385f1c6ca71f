"""Give items their targets, and choose among them."""

from stages.labels.balance import Balance
from stages.labels.label import Label
from stages.labels.mask import Mask
from stages.labels.select import Select

__all__ = ["Balance", "Label", "Mask", "Select"]
