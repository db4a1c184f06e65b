"""What the routes share: the settings, the store, the broker, the waiting clients and the helper processes."""

import asyncio
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from typing import Annotated

from fastapi import Depends, Request

from switchsynth_api.helpers import Helpers
from switchsynth_api.keys import Keys
from switchsynth_api.waiting import WaitingRoom
from switchsynth_jobs.broker import create_celery, publish
from switchsynth_jobs.settings import Settings
from switchsynth_jobs.store import JobStore


class Gateway:
    """Making one connects to nothing."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.keys = Keys(settings.api_keys)
        self.store = JobStore(settings)
        self.waiting = WaitingRoom(self.store, settings.max_waiting)
        self.helpers = Helpers(settings)
        self._celery = create_celery(settings)
        self._publisher = ThreadPoolExecutor(max_workers=1, thread_name_prefix="publisher")

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """The background work, for as long as the app serves."""
        tasks = [asyncio.create_task(self.waiting.relay_changes()), asyncio.create_task(self.helpers.warm_up())]
        try:
            yield
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)
            self._publisher.shutdown(wait=False, cancel_futures=True)
            await self.store.close()

    def wake_a_worker(self, job_id: str) -> None:
        """Publish without waiting: the job is accepted already, and the sweep makes up for a lost message."""
        self._publisher.submit(publish, self._celery, job_id)


async def _gateway_of(request: Request) -> Gateway:
    gateway: Gateway = request.app.state.gateway
    return gateway


CurrentGateway = Annotated[Gateway, Depends(_gateway_of)]
