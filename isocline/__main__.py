"""`python -m isocline` is the `isocline` command."""

from .cli.main import main

main()
