"""`run-pipeline schema`."""

import json
from argparse import Namespace

from pipeline_engine.cli.stages import registry_with
from pipeline_engine.config.schema import pipeline_schema


def main(arguments: Namespace) -> int:
    print(json.dumps(pipeline_schema(registry_with(arguments.plugin)), indent=2))
    return 0
