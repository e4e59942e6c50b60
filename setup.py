"""The optional C extension. All other metadata is in pyproject.toml."""

import sys
from glob import glob

from setuptools import Extension, setup

setup(
    ext_modules=[
        Extension(
            "arcnc_net.native._speedups",
            sources=sorted(glob("arcnc_net/native/*.c")),
            depends=sorted(glob("arcnc_net/native/*.h")),
            libraries=["dl"] if sys.platform == "linux" else [],
            extra_compile_args=["-std=gnu11", "-O3", "-fvisibility=hidden"],
            optional=True,  # with no compiler the install goes on, and numpy does the work
        )
    ],
    exclude_package_data={"arcnc_net.native": ["*.c", "*.h"]},
)
