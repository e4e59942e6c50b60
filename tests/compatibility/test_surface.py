from tests.compatibility.surface import pinned, today


def test_nothing_public_has_gone():
    found = today()
    gone = {subject: facts - found.get(subject, set()) for subject, facts in pinned().items()}
    assert {subject: sorted(facts) for subject, facts in gone.items() if facts} == {}
