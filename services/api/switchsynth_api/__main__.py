"""`python -m switchsynth_api FD`: a gateway on an inherited listening socket, with settings from the environment."""

import socket
import sys

if __name__ == "__main__":
    # Imported here: the helper processes load this module too, and should start quickly.
    from switchsynth_api.server import run_gateway
    from switchsynth_jobs.settings import Settings

    run_gateway(Settings(), socket.socket(fileno=int(sys.argv[1])))
