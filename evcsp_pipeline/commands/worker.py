"""Take a coordinator's runs, one at a time.

Needs EVCSP_POSTGRES_URL and EVCSP_REDIS_URL, and the coordinator's warehouse and scenarios at the same paths.
"""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--name", help="names the worker in Celery's log")


def run(args: argparse.Namespace) -> int:
    from evcsp_pipeline.deploy.home import require_cluster
    from evcsp_pipeline.deploy.serve import serve_worker

    require_cluster()
    return serve_worker(args.warehouse, args.name)
