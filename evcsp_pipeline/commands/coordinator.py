"""Start Dagster for a cluster: as `ui`, with the runs sent to workers.

Needs EVCSP_POSTGRES_URL and EVCSP_REDIS_URL.
"""

import argparse

from evcsp_pipeline.commands import ui

add_arguments = ui.add_arguments


def run(args: argparse.Namespace) -> int:
    from evcsp_pipeline.deploy.home import require_cluster

    require_cluster()
    return ui.run(args)
