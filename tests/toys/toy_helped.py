from typing import Literal

from toy_helper import added

from pipeline_engine import SignalStage, Stage


class Helped(SignalStage):
    use: Literal["helped"]

    def transform(self, signal, fs):
        return added(signal, 1)


class Named(Stage):
    use: Literal["named"]

    def apply(self, recording, context):
        return recording.replace(type=recording.id)
