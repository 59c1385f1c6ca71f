"""What each picture shows. The reference lists stages in this order."""

from docs.generate.scenes import features, labels, signals
from docs.generate.scenes.scene import Scene

__all__ = ["SCENES", "Scene"]

SCENES = signals.SCENES | labels.SCENES | features.SCENES
