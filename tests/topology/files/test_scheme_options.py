import pytest

from arcnc_net.errors import InputError
from arcnc_net.topology.files.read import parse_topology
from arcnc_net.topology.files.write import dump_topology
from arcnc_net.topology.overrides import Overrides
from arcnc_net.topology.schemes import scheme_of

PAIR = "nodes: {s: source, r: sink}\nlinks: [s -> r]\n"


def with_options(text, scheme="generations"):
    return parse_topology(f"{PAIR}scheme: {scheme}\nscheme_options: {text}", "lab.yaml")


def test_spellings_of_one_setting_are_one_topology():
    topology = with_options("{Size: 16.0, recode: no, systematic: }")
    assert scheme_of(topology).settings == {"size": 16, "recode": False, "systematic": False}
    assert topology == with_options("{recode: false, size: '16'}") == parse_topology(dump_topology(topology))
    assert topology.fingerprint != with_options("{size: 16}").fingerprint


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{size: 3}", 'size: "3" is not a whole number from 4 to 256.'),
        ("{size: 8.5}", "is not a whole number"),
        ("{size: nan}", "is not a whole number"),
        ("{size: [8]}", "expected a single value"),
        ("{sise: 8}", 'generations has no option "sise". Did you mean "size"?'),
        ("{recode: maybe}", "is not true or false"),
        ("size=8", "expected a mapping"),
    ],
)
def test_a_wrong_one_is_named_with_its_line(text, message):
    with pytest.raises(InputError, match=r"^lab\.yaml:4: scheme_options") as caught:
        with_options(text)
    assert message in str(caught.value)


def test_flags_add_to_the_files_options_and_another_scheme_drops_them():
    topology = with_options("{size: 16}")
    assert Overrides(scheme_options=(("recode", "no"),)).apply(topology) == with_options(
        "{size: 16, recode: no}"
    )
    assert Overrides(scheme="arcnc").apply(topology) == parse_topology(PAIR)
    with pytest.raises(InputError, match='arcnc has no option "size"'):
        Overrides(scheme="arcnc", scheme_options=(("size", "8"),)).apply(topology)


def test_an_older_file_may_use_the_key_for_an_anchor():
    text = "scheme_options: &lossy {loss: 1%}\n" + PAIR.replace("s -> r", "{from: s, to: r, <<: *lossy}")
    assert parse_topology(text).links[0].shaping.loss == 0.01
