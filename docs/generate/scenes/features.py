"""The stages that make features and measurements."""

from docs.generate.scenes.scene import Scene

SCENES: dict[str, Scene] = {}
