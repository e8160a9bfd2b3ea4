"""Change a norm by hand in a browser, and see at once what it does."""

import argparse
import os
import socket
import threading
import webbrowser
from collections.abc import Sequence

from torchnorms.base.errors import refusal
from torchnorms.base.parameters import checked
from torchnorms.cli import console


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("torchnorms play", description=__doc__)
    add = parser.add_argument
    add("config", metavar="CONFIG", nargs="?", default="settlement", help="or a run folder")
    add("overrides", metavar="key=value", nargs="*", default=[], help="a change to the config")
    add("--port", type=int, default=0, metavar="N", help="by default, or if 0, a free one")
    add("--no-browser", action="store_true", help="only print the address")
    return console.run(parser, _play, argv)


def _play(arguments: argparse.Namespace) -> None:
    source, words = arguments.config, arguments.overrides
    if "=" in source and not os.path.exists(source):
        source, words = "settlement", [source, *words]
    port = checked("--port", arguments.port, int, low=0, high=65535)
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        cause = os.strerror(error.errno or 0).lower()
        raise refusal("--port", f"{port}: {cause}; --port 0 picks a free one") from None
    with listener:
        from torchnorms.cli.job_command import warn_of_mistakes
        from torchnorms.playground.opening import Opening
        from torchnorms.playground.server import Server

        opening = Opening(source, words)
        warn_of_mistakes(opening.config)
        with Server(opening, listener) as server:
            print(f"The playground is open until you press Ctrl-C:\n{server.address}", flush=True)
            if not arguments.no_browser:
                threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
            server.worker.work()


if __name__ == "__main__":
    raise SystemExit(main())
