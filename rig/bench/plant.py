"""The handle through which tests, trains and the panel work a running plant model."""

import asyncio
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Generic, TypeVar

from firmware_stubs.plant.base import PlantModel
from gateway.feed import Feed

Model = TypeVar("Model", bound=PlantModel)


class Plant(Generic[Model]):
    def __init__(self, name: str, model: Model) -> None:
        self.name = name
        self.model = model
        self.touched: Feed[None] = Feed()
        """Tells the bench that the model was worked from outside."""
        self.stepped: Feed[float] = Feed()
        """The time, after each step of the model, whatever caused it."""

    @property
    def known_faults(self) -> Mapping[str, str]:
        return self.model.FAULTS

    @property
    def faults(self) -> list[str]:
        return list(self.model.faults)

    def inject(self, fault: str, **options: str | float) -> None:
        with self.working() as now:
            self.model.inject(fault, options, now)

    def repair(self, fault: str | None = None, **where: str | float) -> None:
        """Take away all faults, or one wherever it is, or one at the place that `where` names."""
        if where and fault is None:
            raise ValueError("name the fault that is to be repaired there")
        with self.working() as now:
            for name in self.faults if fault is None else [fault]:
                self.model.repair(name, now, where)

    @contextmanager
    def fault(self, fault: str, **options: str | float) -> Iterator[None]:
        """A fault that lasts for the block."""
        with self.working() as now:
            site = self.model.inject(fault, options, now)
        try:
            yield
        finally:
            with self.working() as now:
                self.model.remove(site, now)

    @contextmanager
    def working(self) -> Iterator[float]:
        """Gives the time. What the block does to the model reaches the signals at its end."""
        try:
            yield asyncio.get_running_loop().time()
        finally:
            self.touched.publish(None)
