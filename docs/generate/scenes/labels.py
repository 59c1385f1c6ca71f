"""The stages that label and choose items."""

from docs.generate.scenes.scene import Scene

SCENES: dict[str, Scene] = {}
