"""`make demo`: start the real service, co-design the four-mode example over HTTP, check the proof, and stop."""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import httpx

import switchsynth

EXAMPLE = Path(__file__).parent.parent / "examples" / "codesign-four-modes.json"
WAIT_SECONDS = 120


@contextmanager
def running_service() -> Iterator[str]:
    """The address of a `switchsynth serve` on a free port and a temporary data folder."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("SWITCHSYNTH_")}
    with tempfile.TemporaryDirectory() as data, tempfile.TemporaryFile("w+") as log:
        command = [sys.executable, "-m", "switchsynth_cli", "serve", "--port", "0", "--workers", "1", "--data", data]
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=log, text=True) as serve:
            try:
                announcement = re.search(r"http://\S+", serve.stdout.readline() if serve.stdout else "")
                if announcement is None:
                    log.seek(0)
                    raise SystemExit(f"The service did not start:\n{log.read()}")
                yield announcement[0]
            finally:
                serve.terminate()


def show(result: dict[str, Any]) -> None:
    """Print the verdict, alpha, and each sequence with its gains."""
    print(f"\nverdict: {result['verdict']}\n{result['summary']}")
    print(f"\nalpha = {result['claims']['alpha']:.4f}\nlaw: {result['controller']['law']}")
    for sequence in result["controller"]["sequences"]:
        print(f"\nsequence {', '.join(sequence['modes'])}")
        for mode, K in zip(sequence["modes"], sequence["K"], strict=True):
            rows = "; ".join(" ".join(f"{entry:9.4f}" for entry in row) for row in K)
            print(f"  mode {mode}: K = [{rows}]")


def main() -> None:
    """Exits 0 only if the design is certified and its proof holds when checked here."""
    request = json.loads(EXAMPLE.read_text())
    print("Starting Valkey, a Celery worker and the gateway ...", flush=True)
    with running_service() as url:
        print(f"POST {url}/v1/jobs  ({request['name']})", flush=True)
        headers = {"Prefer": f"wait={WAIT_SECONDS}"}
        answer = httpx.post(f"{url}/v1/jobs", json=request, headers=headers, timeout=2 * WAIT_SECONDS, trust_env=False)
        job = answer.raise_for_status().json()
        if job["verdict"] != "certified":
            raise SystemExit(f"The job was not certified:\n{answer.text}")
        show(job["result"])
        report = switchsynth.check(job["result"])
        if not report.ok:
            raise SystemExit("The proof does not hold:\n" + "\n".join(report.faults))
        print("\nChecked again here, in exact arithmetic: the proof is valid.")
    print("The service has stopped.")


if __name__ == "__main__":
    main()
