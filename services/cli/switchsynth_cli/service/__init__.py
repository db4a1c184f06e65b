"""The commands that run the service: `serve` for all of it, `api` and `worker` for one part each."""
