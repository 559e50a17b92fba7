"""The kinds of train that run. Metres, seconds and tonnes."""

from dataclasses import dataclass

from gateway.aps.map import TrackRestriction

VEHICLE_LENGTH = 20.0
_AXLES = (3.0, 17.0)  # from a vehicle's front; a bogie counts as one axle


def millimetres(metres: float) -> int:
    return round(metres * 1000)


@dataclass(frozen=True)
class Stock:
    vehicles: int
    top_speed: int
    """km/h"""
    acceleration: float = 0.8
    service_brake: float = 0.7
    emergency_brake: float = 1.1
    axle_load: float = 18.0

    @property
    def length(self) -> float:
        return self.vehicles * VEHICLE_LENGTH

    @property
    def axles(self) -> list[float]:
        """Distances from the front, which are the same from either end."""
        return [n * VEHICLE_LENGTH + axle for n in range(self.vehicles) for axle in _AXLES]

    def meets(self, limit: TrackRestriction) -> bool:
        """It runs in Full Supervision, fits every gauge and carries no dangerous goods."""
        return (
            self.axle_load <= (limit.max_axle_load or self.axle_load)
            and self.length * 1000 <= (limit.max_train_length or self.length * 1000)
            and self.service_brake >= (limit.min_deceleration or 0)
            and (limit.modes is None or "FS" in limit.modes)
        )


RAILCAR = Stock(2, 120, acceleration=1.0, service_brake=0.8, emergency_brake=1.2, axle_load=16)
REGIONAL = Stock(3, 140)
GOODS = Stock(5, 80, acceleration=0.4, service_brake=0.5, emergency_brake=0.8, axle_load=22.5)
FLEET = (RAILCAR, REGIONAL, GOODS)
