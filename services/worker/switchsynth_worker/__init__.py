"""The Celery worker: claim a job, run it in a solver process, record what came of it."""
