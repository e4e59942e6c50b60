"""A stand-in for the official slim Python image, made here so that the tests pull nothing.

`python -m tests.testbed.compose.base_image` makes it if it is missing, and prints its name.
"""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

NAME = "arcnc-test-base:bookworm"
# Like the official image: Python with its headers and venv, and no compiler.
PACKAGES = "python3,python3-venv,libpython3-dev,ca-certificates"
CERTIFICATES = "etc/ssl/certs/ca-certificates.crt"
PIP_SETTINGS = ("PIP_INDEX_URL", "PIP_EXTRA_INDEX_URL", "PIP_TRUSTED_HOST", "PIP_DEFAULT_TIMEOUT")


def exists():
    return subprocess.run(["docker", "image", "inspect", NAME], capture_output=True).returncode == 0


def make():
    with tempfile.TemporaryDirectory() as root:
        os.chmod(root, 0o755)
        subprocess.run(
            ["debootstrap", "--variant=minbase", f"--include={PACKAGES}", "bookworm", root],
            check=True,
            stdout=subprocess.DEVNULL,
        )
        for unneeded in ("var/cache/apt/archives", "usr/share/doc", "usr/share/locale", "usr/share/man"):
            shutil.rmtree(Path(root, unneeded))
        # A build must reach the package index the way this machine does.
        if Path("/", CERTIFICATES).exists():
            shutil.copy(Path("/", CERTIFICATES), Path(root, CERTIFICATES))
        settings = {name: os.environ[name] for name in PIP_SETTINGS if name in os.environ}
        settings |= {"PIP_CERT": f"/{CERTIFICATES}", "PATH": "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"}
        changes = [f"--change=ENV {name}={value}" for name, value in settings.items()]
        with subprocess.Popen(["tar", "-C", root, "-c", "."], stdout=subprocess.PIPE) as tar:
            subprocess.run(
                ["docker", "import", *changes, "-", NAME],
                stdin=tar.stdout,
                check=True,
                stdout=subprocess.DEVNULL,
            )


def ensure():
    if not exists():
        make()
    return NAME


if __name__ == "__main__":
    print(ensure())
