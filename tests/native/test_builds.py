"""The extension as others will get it: on other processors, under the sanitizers, and not at all."""

import os
import platform
import shutil
import subprocess
import sys
import sysconfig
import zlib
from pathlib import Path

import numpy as np
import pytest

from arcnc_net import native
from arcnc_net.coding.field import field_of
from arcnc_net.coding.symbols import symbol_unit
from tests.native.oracle import ORDERS, combination
from tests.support.needs import need

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
SOURCES = ROOT / "arcnc_net" / "native"
STRICT = ["-std=gnu11", "-Wall", "-Wextra", "-Wno-unused-parameter", "-Werror"]
DESCRIBE = "from arcnc_net.native import describe; print(describe())"


def run(*command, cwd=None, **environment):
    inherited = {name: value for name, value in os.environ.items() if name != "ARCNC_NATIVE"}
    result = subprocess.run(command, cwd=cwd, env=inherited | environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result


def copy_project(folder):
    for name in ("arcnc_net", "tests/native", "tests/support"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("*.so", "__pycache__"))
    for name in ("pyproject.toml", "setup.py", "MANIFEST.in", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)


@pytest.mark.parametrize(
    ("machine", "processors"),
    [
        ("aarch64", {"cortex-a53": "neon"}),
        ("x86_64", {"qemu64": "scalar", "core2duo": "ssse3", "Westmere": "ssse3", "Haswell": "avx2"}),
    ],
)
def test_emulated_processors(tmp_path, rng, machine, processors):
    """NEON, and that an older x86 is given no instruction that it lacks."""
    compiler, emulator = f"{machine}-linux-gnu-gcc", f"qemu-{machine}"
    need(shutil.which(compiler) and shutil.which(emulator), f"needs {compiler} and {emulator}")
    sources = [HERE / "driver.c", *(SOURCES / f"{name}.c" for name in ("crc", "dot", "field", "isa"))]
    run(compiler, *STRICT, "-O2", "-static", "-I", SOURCES, *sources, "-o", tmp_path / "driver")
    for order in ORDERS:
        field = field_of(order)
        widths = [units * symbol_unit(field) for units in (1, 7, 15, 16, 17, 63, 64, 65, 131)]
        coefficients = bytes([0, 1, *rng.integers(order, size=18)])
        given, expected = coefficients, b""
        for width in widths:
            rows = rng.integers(256, size=(21, width), dtype=np.uint8)
            total = combination(order, width, rows[:20], coefficients)
            added = total ^ rows[20] if symbol_unit(field) == 1 else rows[20]
            given += rows.tobytes()
            expected += total.tobytes() + added.tobytes() + zlib.crc32(rows[0]).to_bytes(4, "little")
        for processor, instruction_set in processors.items():
            command = [emulator, "-cpu", processor, tmp_path / "driver", field.modulus, 20, *widths]
            result = subprocess.run(list(map(str, command)), input=given, capture_output=True, check=True)
            assert result.stderr.decode().endswith(instruction_set)
            assert result.stdout == expected, (order, processor)


@pytest.mark.long
def test_under_the_sanitizers(tmp_path):
    need(shutil.which("gcc"), "needs gcc")
    runtime = Path(run("gcc", "-print-file-name=libasan.so").stdout.strip())
    need(runtime.is_absolute(), "needs libasan")
    copy_project(tmp_path)
    extension = tmp_path / "arcnc_net" / "native" / "_speedups.so"
    flags = ["-O1", "-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-shared", "-fPIC"]
    run("gcc", *STRICT, *flags, "-I", sysconfig.get_path("include"), *SOURCES.glob("*.c"), "-o", extension)
    # Python's own allocator would hide small overruns, and it never frees everything at exit.
    sanitized = {
        "LD_PRELOAD": str(runtime),
        "ASAN_OPTIONS": "detect_leaks=0:malloc_context_size=0",
        "PYTHONMALLOC": "malloc",
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
    }
    locate = "from arcnc_net.native import _speedups; print(_speedups.__file__)"
    assert run(sys.executable, "-c", locate, cwd=tmp_path, **sanitized).stdout.strip() == str(extension)
    tests = [f"tests/native/test_{name}.py" for name in ("symbols", "convolution", "batches", "udp")]
    only_c = ["-k", "not python and not portable and not galois", "--capture=sys", "--assert=plain"]
    run(sys.executable, "-m", "pytest", "-qx", *only_c, *tests, cwd=tmp_path, **sanitized)


def test_install_with_no_compiler(tmp_path):
    project, site = tmp_path / "project", tmp_path / "site"
    copy_project(project)
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--no-compile"]
    run(sys.executable, "-m", "pip", "install", *offline, "--target", site, project, CC="no-such-compiler")
    assert not list(site.rglob("*.so"))
    # Without `site`, an editable install of the checkout cannot lend its extension.
    path = os.pathsep.join([str(site), sysconfig.get_path("purelib"), sysconfig.get_path("platlib")])
    version = run(sys.executable, "-S", "-m", "arcnc_net", "--version", cwd=tmp_path, PYTHONPATH=path)
    assert version.stdout.endswith("(numpy)\n")


def test_the_environment_chooses():
    need(native.ACTIVE, "the C extension is not built, or is turned off")
    best = f"C, {native.INSTRUCTION_SETS[native._speedups.supported()[-1]]}"
    expected = {"0": "numpy", "scalar": "C, scalar", "gfni": best, "": best, "fast": best}
    if platform.machine() == "x86_64":
        expected["SSSE3"] = "C, SSSE3"
    for setting, description in expected.items():
        result = run(sys.executable, "-c", DESCRIBE, ARCNC_NATIVE=setting)
        assert result.stdout.strip() == description
        assert ("is ignored" in result.stderr) == (setting == "fast")
