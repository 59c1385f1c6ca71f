"""The parameters with which this family's stages are held to the contract."""

from pathlib import Path

CODES = {"path": str(Path(__file__).with_name("codes.csv")), "column": "group"}
SETTINGS = {
    "label": {"classes": ["N", "V"], "table": CODES, "unlabelled": "keep"},
    "select": {"keep": {"fs": {"min": 1}}},
    "mask": {"events": "truth", "classes": ["P", "QRS", "T"]},
    "balance": {"column": "type"},
}
