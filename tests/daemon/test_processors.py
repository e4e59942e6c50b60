import pytest

from arcnc_net.daemon.measuring import processors
from arcnc_net.testbed.report.host import judge_host


@pytest.mark.parametrize(
    ("membership", "files", "quota", "count"),
    [
        ("0::/", {"cpu.max": "max 100000"}, None, 8),
        ("0::/", {"cpu.max": "250000 100000"}, 2.5, 2),
        ("0::/a/b", {"a/cpu.max": "50000 100000", "a/b/cpu.max": "max 100000"}, 0.5, 1),
        ("0::/", {"cpu.max": "1600000 100000"}, None, 8),
        ("3:cpu:/docker/x", {"cpu/cpu.cfs_quota_us": "300000", "cpu/cpu.cfs_period_us": "100000"}, 3, 3),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, None, 8),
    ],
)
def test_a_quota_of_either_version_of_cgroups(tmp_path, monkeypatch, membership, files, quota, count):
    for name, text in (files | {"own": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(processors, "CGROUPS", tmp_path)
    monkeypatch.setattr(processors, "OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(processors, "_quota", processors._quota.__wrapped__)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(8))
    assert (processors.binding_quota(), processors.processors()) == (quota, count)


@pytest.mark.parametrize(("quota", "limited"), [(None, False), (0.5, True)])
def test_a_node_that_uses_up_its_quota_is_limited_by_its_host(quota, limited):
    host = {
        "seconds": 10,
        "busy_seconds": 4.5,
        "starved_seconds": 0,
        "processors": 1,
        "processor_quota": quota,
    }
    host |= {"machine": "m", "unshaped_loopback": False, "wake_ups": 0}
    assert judge_host({"s": {"host": host}})["limited"] == limited
