import pytest

from gateway.errors import BadInput
from rig.bench.loading import load_bench, shipped_benches
from tests.rig.bench.benches import plan_of

LAB = shipped_benches()["lab-point"].read_text()
DEVICE = """\
points: {W1: {link: L, controller: device}}
links:
  L:
    interlocking: {id: 1, addresses: "127.0.0.1:1"}
"""


@pytest.mark.parametrize("name", sorted(set(shipped_benches()) - {"region"}))
def test_shipped_benches_load_by_name(name):
    assert load_bench(name).subsystems


def test_an_unknown_bench_gets_a_suggestion():
    with pytest.raises(BadInput, match="did you mean 'demo'"):
        load_bench("dmo")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_values_mean_what_the_engineer_meant(tmp_path, encoding):
    text = """\
version: 1
interlocking: {name: NO, id: 0x61}
rasta: {t_max: 2 s, t_h: 400, md4_iv: [afb16782, 304c59de, 98badcfe, 10325476]}
points:
  007: {right_pattern: 0101, checksum: 00112233, pdi_version: 010}
  1e3: {right_pattern: 1010}
"""
    path = tmp_path / "bench.yaml"
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    plan = load_bench(path)
    point, link = plan.subsystems["007"], plan.links["007"]
    assert list(plan.subsystems) == ["007", "1e3"]
    assert point.entry.right_pattern == "0101"
    assert (point.pdi.interlocking, point.pdi.version) == ("NO", 10)
    assert point.pdi.checksum == b"\x00\x11\x22\x33"
    assert link.ids["interlocking"] == 97
    assert (link.parameters.t_max, link.parameters.t_h) == (2000, 400)
    assert link.parameters.md4_iv == (0xAFB16782, 0x304C59DE, 0x98BADCFE, 0x10325476)


def test_ids_and_terminals_that_are_handed_out_avoid_those_given():
    plan = plan_of("""
        links: {L: {controller: {id: 0x62}}}
        boards: {io: {virtual: memory}}
        points:
          A: {board: io}
          B:
            link: L
            board: io
            interface: non-4-wire
            observe_ability: no
            wiring: {drive_left: DO0, drive_right: DO1, end_left: DI0, end_right: DI1}
    """)
    assert plan.links["A"].ids["controller"] == 0x63
    assert min(wire.channel for wire in plan.subsystems["A"].wiring.values()) == 2


def test_the_lower_id_is_the_client_unless_told():
    plan = plan_of("""
        links: {A: {controller: {id: 1}}, B: {controller: {id: 2}, client: interlocking}}
        points: {A: {link: A}, B: {link: B}}
    """)
    assert [link.client for link in plan.links.values()] == ["controller", "interlocking"]


def test_timers_that_are_legal_but_tight_give_a_caution():
    (caution,) = plan_of("rasta: {t_max: 750}\npoints: {A: , B: }").cautions
    assert "Eu.SCI.247" in caution


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("point: {W1: }", 2, "did you mean 'points'"),
        ("points:\n  W1: {redrve: yes}", 3, "did you mean 'redrive'"),
        ("points:\n  W1:\n  W1:", 4, "already given on line 3"),
        ("name: x", 1, "the bench is empty"),
        ("points: {X: }\ncrossings: {X: }", 3, "also in 'points'"),
        ("points:\n  A:\n  B: {technical_name: A}", 4, "also belongs to points.A"),
        ("points:\n  INTERLOCKING:", 3, "belongs to the interlocking"),
        ("points: {A: }\nrasta:\n  mwa: 20", 4, "less than n_send_max"),
        ("points: {A: }\nrasta:\n  t_max: 1.8", 4, "1800 ms or 1.8 s"),
        ("points: {A: }\nrasta:\n  t_max: 200", 3, "less than t_max"),
        ("points: {A: }\nrasta:\n  check_code: f", 4, "choose from a, b, c, d, e"),
        ("points: {A: {link: M}}\nlinks: {L: }", 2, "no link is called 'M'"),
        ("points: {A: }\nlinks:\n  L:", 4, "nothing uses this link"),
        ("points: {A: {controller: device}}", 2, "name the link"),
        ("train_detection: {T: {dialect: ccs}}", 2, "no SCI-TDS telegrams"),
        ("points: {A: {link: L}}\nlinks:\n  L: {controller: {id: 97}}", 4, "both ends have the ID"),
        (
            "points: {A: {link: L}, B: {link: M}}\nlinks:\n"
            "  L: {controller: {id: 5}}\n  M: {controller: {id: 0x05}}",
            5,
            "link L has the ID 0x5 too",
        ),
        (DEVICE + "    controller: {addresses: '127.0.0.1:2'}", 6, "give the RaSTA ID"),
        (DEVICE + "    controller: {id: 2}", 6, "one for each channel: 1 here, not 0"),
        (DEVICE + "    controller: {id: 2, addresses: '127.0.0.1'}", 6, "not HOST:PORT"),
        (DEVICE + "    controller: {id: 2, addresses: 'localhost:1'}", 6, "already the interl"),
        (DEVICE + "    controller: {id: 2, addresses: '0.0.0.0:2'}", 6, "not the address of one"),
        (DEVICE + "    controller: {id: 2}\n    transport: tls", 5, "certificate"),
        (DEVICE + "    controller: {id: 2}\n    transport: serial", 5, "not used with"),
        ("boards: {b: }\npoints: {A: }", 2, "either 'url' or 'virtual'"),
        ("boards: {b: {url: 'ftp://x'}}\npoints: {A: }", 2, "ftp://x"),
        ("boards: {b: {virtual: memory, inputs: 2}}\npoints:\n  A: {board: b}", 4, "so no DI2"),
        ("boards: {b: {url: 'modbus-tcp://127.0.0.1'}}\npoints:\n  A: {board: b}", 4, "'wiring'"),
    ],
)
def test_a_mistake_is_refused_with_file_and_line(text, line, message):
    with pytest.raises(BadInput) as caught:
        plan_of(text)
    assert str(caught.value).startswith(f"bench.yaml:{line}: ")
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("drive_right: DO1", "drive_right: DO0", "DO0 of board io already carries drive_left"),
        ("contact_23: DI3", "contact_23: DI3 antivalent DI0", "already carries contact_13"),
        ("contact_23: DI3", "contact_23: DI8", "has DI0 to DI7"),
        ("contact_23: DI3", "contact_32: DI3", "did you mean 'contact_"),
        ("drive_left: DO0", "drive_left: DI7", "needs a DO terminal"),
        ("drive_left: DO0", "drive_left: DO0 safe on", "cannot be 'safe on'"),
        ("drive_left: DO0", "drive_left: DO0 invertd", "did you mean 'inverted'"),
        ("drive_left: DO0", "drive_left: io2.DO0", "no board is called 'io2'"),
        ("wiring:\n      drive_left: DO0", "wiring:", "not wired: drive_left"),
        ("tmax_point_operation: 12 s", "plant: model", "the plant is real"),
    ],
)
def test_wrong_wiring_is_refused_at_its_line(tmp_path, old, new, message):
    path = tmp_path / "lab.yaml"
    path.write_text(LAB.replace(old, new))
    line = LAB[: LAB.index(old)].count("\n") + 1
    with pytest.raises(BadInput) as caught:
        load_bench(path)
    assert str(caught.value).startswith(f"{path}:{line}: ")
    assert message in str(caught.value)


def test_only_a_wheel_sensor_may_be_read_by_two_subsystems():
    text = """
        boards: {io: {url: "modbus-tcp://127.0.0.1"}}
        train_detection:
          A: {board: io, sections: {G1: {exit: DP1}}, wiring: {DP1.a: DI0, DP1.b: DI1}}
          B: {board: io, sections: {G2: {entry: DP1}}, wiring: {DP1.a: DI0, DP1.b: DI1}}
    """
    assert list(plan_of(text).subsystems) == ["A", "B"]
    with pytest.raises(BadInput, match="already carries"):
        plan_of(text.replace("DP1", "DP2", 3))
