"""Find events, and cut windows."""

from stages.segmentation.hsmm import *  # noqa: F403
from stages.segmentation.peaks import *  # noqa: F403
from stages.segmentation.qrs import *  # noqa: F403
from stages.segmentation.sounds import *  # noqa: F403
from stages.segmentation.waves import *  # noqa: F403
from stages.segmentation.windows import *  # noqa: F403
