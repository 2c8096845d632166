"""One module a command, each with `HELP`, `add_arguments(parser)` and `execute(args) -> exit status`.

They are all imported to print the help, so heavy imports belong inside `execute`.
"""
