"""`python -m switchsynth_worker`: a worker that takes its settings from the environment."""

from switchsynth_jobs.settings import Settings
from switchsynth_worker.main import run_worker

if __name__ == "__main__":
    raise SystemExit(run_worker(Settings()))
