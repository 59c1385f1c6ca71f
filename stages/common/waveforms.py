"""What tells a waveform from a spectrogram, whose rows are channel × band."""

from pipeline_engine import Batch, Flow, Stage


class ForWaveforms(Stage):
    """A stage that makes no sense on a spectrogram."""

    def check_flow(self, flow: Flow) -> Flow:
        require_waveform(flow, f"`{self.use}`")
        return super().check_flow(flow)


def require_waveform(flow: Flow, what: str) -> None:
    if flow.spectrogram:
        raise ValueError(f"{what} needs a waveform, but gets a spectrogram. Move it above that.")


def channel_names(batch: Batch) -> tuple[str, ...]:
    """Each channel once, also in a spectrogram."""
    return batch.channels[:: len(batch.bands) or 1]
