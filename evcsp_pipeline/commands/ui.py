"""Start Dagster on 127.0.0.1: the asset graph, the runs, the schedule and the sensors."""

import argparse
from pathlib import Path

from evcsp_pipeline.places import scenario_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=int, default=3000, metavar="N", help="default: 3000")
    parser.add_argument(
        "--scenarios",
        type=Path,
        default=scenario_folder(),
        metavar="DIR",
        help="plan the scenarios in this folder each night and whenever they change (default: $EVCSP_SCENARIOS)",
    )


def run(args: argparse.Namespace) -> int:
    from evcsp_pipeline.deploy.serve import serve_ui

    return serve_ui(args.warehouse, args.port, args.scenarios)
