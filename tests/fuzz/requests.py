"""Well-formed MQTT requests for the `junction` map, for the fuzzer to start from."""


def part(edge, start, end):
    return {"edge": edge, "start": start * 1000, "end": end * 1000, "direction": "up"}


TRAIN = [part("west", 100, 200)]
PERMISSION = {
    "id": "mp",
    "extent": [part("west", 100, 1000)],
    "risk_buffer": [part("west", 1000, 1200)],
    "risk_paths": [],
    "speed_profile": [{"at": 0, "speed": 60}],
    "mode_profile": [{"at": 0, "mode": "FS"}],
}
LONGER = PERMISSION | {
    "extent": [part("west", 100, 1500), part("main", 0, 70)],
    "risk_buffer": [part("main", 70, 100)],
    "risk_paths": [{"allocation_section": "W1.left", "extent": [part("loop", 50, 90)]}],
}
URA = {"id": "u", "kind": "speed_limit", "speed": 40, "extent": [part("west", 300, 400)]}
FIRST_MP = {"type": "MpRequest", "id": "0", "train": "T", "permission": PERMISSION}

REQUESTS = [
    {"id": "1", "ticket": "t"} | request
    for request in (
        FIRST_MP,
        {"type": "MpExtendRequest", "train": "T", "permission": LONGER},
        {"type": "MpUpgradeRequest", "train": "T", "permission": PERMISSION},
        {"type": "MpShortenRequest", "train": "T", "permission": PERMISSION},
        {"type": "MpRemovalRequest", "train": "T", "mp_id": "mp"},
        {"type": "MobAllocationRequest", "train": "T", "section": "TW1"},
        {
            "type": "DpsGroupRequest",
            "dps_group": "W1",
            "drivability": {"W1.left": "FULL", "W1.right": "NONE"},
        },
        {"type": "DpsGroupRequest", "dps_group": "LX1", "drivability": {"LX1.1": "FULL"}},
        {"type": "DpsBlockAgainstDeactivation", "dps_group": "LX1", "once": True},
        {"type": "UraRequest", "ura": URA},
        {"type": "UraDemand", "ura": URA | {"kind": "emergency_stop", "speed": None}},
        {"type": "UraRemovalConfirmation", "ura_id": "u", "by": "operator"},
        {"type": "PositionReport", "train": "T", "extent": TRAIN, "speed": 20.5},
        {"type": "ForceClearRequest", "section": "TW1"},
    )
]
