"""Detectors and measures of quality read samples, and would make nonsense of a spectrogram."""

from pipeline_engine import Flow


def require_signal(flow: Flow, use: str) -> Flow:
    """For `check_flow`: the flow as it is, or `ValueError`."""
    if flow.spectrogram:
        raise ValueError(
            f"`{use}` needs a signal, but gets a spectrogram. Put it before `spectrogram`, or "
            "name an earlier stage with `from`."
        )
    return flow
