"""The work of `railrig board`."""

import asyncio
import json
import logging
import os
import re
import sys
from collections.abc import Sequence

from gateway.boards import BoardError, MotionRefused, open_board
from gateway.errors import BadInput
from gateway.text import printable
from protocols.signals import Level

_SETTING = re.compile(r"(?:DO)?([0-9]{1,5})=([01])", re.IGNORECASE)
_LONGEST_HOLD = 86400
_CONFIRMATION_TIME = 2.0


class BoardTool:
    def __init__(
        self,
        url: str,
        profile: str | None,
        settings: Sequence[str],
        hold: float | None,
        allow_motion: bool,
        watch: bool,
        as_json: bool,
    ) -> None:
        self._levels = _parse_settings(settings)
        if self._levels and not allow_motion:
            raise MotionRefused("--set may move real equipment, so it needs --allow-motion")
        if hold is not None and not (self._levels and 0 < hold <= _LONGEST_HOLD):
            raise BadInput(f"--hold needs --set, and a time above 0 and up to {_LONGEST_HOLD} s")
        self._hold, self._watch, self._as_json = hold, watch, as_json
        self._board = open_board(
            url,
            profile=profile,
            allow_motion=bool(self._levels),
            keep_outputs=bool(self._levels) and hold is None,
        )
        self._board.require_channels("DO", self._levels)
        self._shown: tuple[list[Level], list[Level]] | None = None
        self._news = asyncio.Event()
        self._reader_gone = asyncio.Event()
        self._trouble: str | None = None

    async def run(self) -> bool:
        board = self._board
        logging.getLogger("railrig.boards").disabled = True  # trouble is told once, from here
        for warning in board.warnings:
            _tell(f"warning: {warning}")
        async with board:
            if not board.online:
                raise BoardError(f"board {board.name}: {board.problem}")
            board.outputs_confirmed.subscribe(lambda _: self._news.set())
            board.reports.subscribe(self._note_trouble)
            if self._levels:
                await self._set()
            self._show()
            if self._watch:
                board.changes.subscribe(self._show_change)
                board.outputs_confirmed.subscribe(self._show_change)
            if self._hold is not None:
                await self._keep_holding(self._hold)
            elif self._watch:
                board.reports.subscribe(_tell)
                await self._reader_gone.wait()
        return True

    def _show_change(self, _: object) -> None:
        try:
            self._show()
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            self._reader_gone.set()

    def _note_trouble(self, report: str) -> None:
        self._trouble = self._trouble or report
        self._news.set()

    async def _next_news(self) -> None:
        self._news.clear()
        await self._news.wait()
        if self._trouble is not None:
            raise BoardError(self._trouble)

    async def _set(self) -> None:
        for level in (False, True):
            channels = [channel for channel, wanted in self._levels.items() if wanted == level]
            names = ", ".join(f"DO{channel}" for channel in channels)
            if level and channels and self._hold is None:
                _tell(f"warning: {names} will stay ON after this command; --hold ends it by itself")
            self._board.set_outputs(dict.fromkeys(channels, level))
            try:
                async with asyncio.timeout(_CONFIRMATION_TIME):
                    while not all(self._board.holds(channel, level) for channel in channels):
                        await self._next_news()
            except TimeoutError:
                raise BoardError(f"board {self._board.name} does not show {names} as set") from None

    async def _keep_holding(self, seconds: float) -> None:
        try:
            async with asyncio.timeout(seconds):
                while True:
                    await self._next_news()
        except TimeoutError:
            return

    def _show(self) -> None:
        inputs, outputs = state = list(self._board.inputs), list(self._board.outputs)
        if state == self._shown or self._board.problem == "closed":
            return
        self._shown = state
        if self._as_json:
            print(json.dumps({"inputs": inputs, "outputs": outputs}), flush=True)
        else:
            print(f"inputs   {_row('DI', inputs)}\noutputs  {_row('DO', outputs)}", flush=True)


def _parse_settings(settings: Sequence[str]) -> dict[int, bool]:
    levels: dict[int, bool] = {}
    for setting in settings:
        if not (match := _SETTING.fullmatch(setting.strip())):
            raise BadInput(f"--set {setting}: write an output's number and level, such as 3=1")
        if int(match[1]) in levels:
            raise BadInput(f"--set names output {match[1]} twice")
        levels[int(match[1])] = match[2] == "1"
    return levels


def _row(kind: str, levels: Sequence[Level]) -> str:
    shown = ("?" if level is None else int(level) for level in levels)
    return " ".join(f"{kind}{channel}={level}" for channel, level in enumerate(shown)) or "none"


def _tell(line: str) -> None:
    print(f"railrig: {printable(line)}", file=sys.stderr, flush=True)
