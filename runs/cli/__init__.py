"""The command line: its flags, its commands, and the reports that they end with."""

from runs.cli.app import COMMANDS, build_app, main

__all__ = ["COMMANDS", "build_app", "main"]
