"""pyPCG's model files. Of scikit-learn's fitted objects in them, only the numbers are read."""

from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, field_validator

from stages.segmentation.hsmm.model import (
    FEATURES,
    STATES,
    Durations,
    FrameRate,
    HeartRate,
    Hertz,
    HsmmModel,
    Milliseconds,
    Rate,
    Weight,
)

# Springer's spreads, which pyPCG keeps in its code and not in the file.
_SYSTOLE_SD_MS, _DIASTOLE_SD_MS, _DIASTOLE_SD_SHARE = 25.0, 6.0, 0.07


class _Part(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, defer_build=True)


class _Config(_Part):
    sig_fs: Rate
    f_fs: FrameRate
    preproc_bp: tuple[Hertz, Hertz]
    mean_s1: Milliseconds
    mean_s2: Milliseconds
    std_s1: Milliseconds
    std_s2: Milliseconds
    min_hr: HeartRate
    max_hr: HeartRate


class _Fitted(_Part):
    coef_: tuple[Annotated[list[Weight], Field(min_length=FEATURES, max_length=FEATURES)]]
    intercept_: tuple[Weight]


class _Regression(_Part):
    attrs: _Fitted


class _Emissions(_Part):
    """`mu` and `sigma` weigh all states alike, so they change no path and are not read."""

    lr_s1: _Regression
    lr_sys: _Regression
    lr_s2: _Regression
    lr_dia: _Regression


class PypcgFile(_Part):
    """The layout of the file."""

    config: _Config
    durations: Durations
    transition: list[list[float]]
    emissions: _Emissions

    @field_validator("transition")
    @classmethod
    def _is_a_ring(cls, rows: list[list[float]]) -> Any:
        if rows != np.roll(np.eye(STATES), 1, axis=1).tolist():
            raise ValueError("it must be 4 by 4, and lead from each state to the next alone")
        return rows

    def converted(self) -> HsmmModel:
        """The same model in our terms. pyPCG's regressions score *not* being in a state."""
        config = self.config
        fitted = [regression.attrs for _, regression in self.emissions]
        return HsmmModel(
            fs=config.sig_fs,
            frame_rate=config.f_fs,
            band_hz=config.preproc_bp,
            heart_rate=(config.min_hr, config.max_hr),
            s1_ms=config.mean_s1,
            s2_ms=config.mean_s2,
            systole_at_60_ms=None,
            sd_ms=(config.std_s1, _SYSTOLE_SD_MS, config.std_s2, _DIASTOLE_SD_MS),
            diastole_sd_share=_DIASTOLE_SD_SHARE,
            logarithms=False,
            intercepts=[-state.intercept_[0] for state in fitted],
            weights=[[[-weight] for weight in state.coef_[0]] for state in fitted],
            durations=self.durations,
        )
