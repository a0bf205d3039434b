"""One module a subcommand, with `add_arguments(parser)` and `run(args) -> int`.

Every module is imported to build the help, so each keeps its heavy imports inside `run`.
"""
