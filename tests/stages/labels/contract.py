"""The parameters with which this family's stages are held to the contract."""

SETTINGS = {}
