"""A symptom, and the faults that would explain it."""

from enum import StrEnum, auto

from pydantic import BaseModel

from rig.evidence import CaseResult


class Fault(StrEnum):
    SIDES_SWAPPED = auto()
    CORES_CROSSED = auto()
    CORE_OPEN = auto()
    CORE_SHORTED = auto()
    INPUT_INVERTED = auto()
    OUTPUT_INVERTED = auto()
    POINTS_EXCHANGED = auto()
    SECTIONS_EXCHANGED = auto()
    SENSORS_EXCHANGED = auto()
    SENSOR_REVERSED = auto()
    ONE_PATH = auto()
    WRONG_UNIT_ADDRESS = auto()
    NETWORK = auto()
    CONFIGURATION = auto()
    EQUIPMENT = auto()
    """Not the wiring: the thing itself, its supply or its adjustment."""


class Cause(BaseModel, frozen=True):
    fault: Fault
    text: str


class Finding(BaseModel):
    symptom: str
    causes: list[Cause]
    """The likeliest first. What was observed does not tell several apart."""
    involves: list[str] = []
    """The other elements in an exchange."""

    def __str__(self) -> str:
        texts = [cause.text for cause in self.causes]
        if len(texts) > 1:
            return f"{self.symptom}. These causes cannot be told apart: {'; or '.join(texts)}."
        return f"{self.symptom}. Probable fault: {texts[0]}." if texts else f"{self.symptom}."


def finding(symptom: str, *causes: tuple[Fault, str], involves: list[str] | None = None) -> Finding:
    return Finding(
        symptom=symptom,
        causes=[Cause(fault=fault, text=text) for fault, text in causes],
        involves=involves or [],
    )


def findings_of(case: CaseResult) -> list[Finding]:
    stored = case.details.get("findings")
    return [Finding.model_validate(each) for each in stored] if isinstance(stored, list) else []
