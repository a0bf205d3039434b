import sys

from evcsp_pipeline.cli import console

sys.exit(console())
