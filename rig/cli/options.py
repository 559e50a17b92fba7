"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

BenchArgument = Annotated[
    str, typer.Argument(metavar="BENCH", help="A bench file, or the name of one that ships.")
]
KindArgument = Annotated[str, typer.Argument(metavar="point|tds|lc|signal|io")]
AllowMotion = Annotated[
    bool, typer.Option("--allow-motion", help="Allow commands and outputs to real equipment.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
CaptureFile = Annotated[
    Path | None, typer.Option("--capture", metavar="FILE", help="Record the traffic as pcapng.")
]
WithPanel = Annotated[bool, typer.Option("--panel", help="Serve the live panel and /metrics.")]
PanelAddress = Annotated[
    str | None,
    typer.Option(metavar="HOST:PORT", help="Serve the panel here, and not at 127.0.0.1:8720."),
]
