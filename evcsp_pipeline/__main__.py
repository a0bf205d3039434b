import sys

from evcsp_pipeline.cli import main

sys.exit(main())
