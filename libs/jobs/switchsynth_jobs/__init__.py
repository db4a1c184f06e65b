"""Jobs: their public models, the service's settings, and the record in Redis with its changes of state."""
