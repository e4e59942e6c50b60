"""The optional C extension. Whatever calls it has a Python twin that gives the same bytes.

`ARCNC_NATIVE=0` turns it off, and the name of an instruction set, such as `ssse3`, caps it.
"""

import os
import warnings

INSTRUCTION_SETS = {
    "scalar": "scalar",
    "neon": "NEON",
    "ssse3": "SSSE3",
    "avx2": "AVX2",
    "avx512": "AVX-512",
    "gfni": "AVX-512 with GFNI",
}


def _load(setting: str) -> bool:
    if setting in ("0", "off"):
        return False
    try:
        from arcnc_net.native import _speedups
    except ImportError:
        return False
    if setting in INSTRUCTION_SETS:
        allowed = list(INSTRUCTION_SETS)[: list(INSTRUCTION_SETS).index(setting) + 1]
        _speedups.select([name for name in _speedups.supported() if name in allowed][-1])
    elif setting not in ("", "1", "on"):
        choices = ", ".join(INSTRUCTION_SETS)
        warnings.warn(f"ARCNC_NATIVE={setting} is ignored: use 0, or one of {choices}", stacklevel=1)
    return True


ACTIVE = _load(os.environ.get("ARCNC_NATIVE", "").lower())


def describe() -> str:
    """Which arithmetic is active, such as "C, AVX2" or "numpy"."""
    if not ACTIVE:
        return "numpy"
    from arcnc_net.native import _speedups

    return f"C, {INSTRUCTION_SETS[_speedups.selected()]}"
