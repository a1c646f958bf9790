"""Set up, check and run a study on a page in your own browser. Nothing leaves this computer."""

import argparse
from pathlib import Path

_HIGHEST_PORT = 65535


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        type=Path,
        nargs="?",
        metavar="FOLDER",
        help="a study, or a folder of recordings (default: choose one on the page)",
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    parser.add_argument(
        "--port", type=_port, default=0, metavar="N", help="the port (default: any that is free)"
    )


def run(args: argparse.Namespace) -> None:
    import sys
    import threading
    import webbrowser

    from normalisation.app.server import local_server
    from normalisation.cli.streams import write

    with local_server(args.folder, args.port) as server:
        write(sys.stdout, f"{server.address}\n")
        write(
            sys.stderr,
            "spinegain is at this address, on this computer only. Keep this window open while "
            "you work, and press Ctrl-C here to finish.\n",
        )
        if not args.no_browser:  # some browsers return only when they are closed
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        server.run()


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > _HIGHEST_PORT:
        raise argparse.ArgumentTypeError(f'"{text}" is not a whole number up to {_HIGHEST_PORT}')
    return int(text)
