"""`python -m pipeline_engine` is `run-pipeline`."""

import sys

from pipeline_engine.cli import main

sys.exit(main())
