import asyncio

import pytest

from tests.gateway.boards.fields import open_field


@pytest.fixture
async def field(kind, tmp_path):
    errors = []
    asyncio.get_running_loop().set_exception_handler(lambda _, context: errors.append(context))
    async with open_field(kind, tmp_path) as opened:
        yield opened
    assert not errors


@pytest.fixture(autouse=True)
def _quick_retries_in_real_time(request, monkeypatch):
    if {"kind", "cable"} & set(request.fixturenames):
        monkeypatch.setattr("gateway.boards.remote._RETRY_INTERVAL", 0.05)
