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
