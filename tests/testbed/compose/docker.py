import functools
import shutil
import subprocess

from tests.support.needs import need


def succeeds(*command):
    return bool(shutil.which(command[0])) and subprocess.run(command, capture_output=True).returncode == 0


@functools.cache
def compose_command(oldest=False):
    """Where both are installed, the plugin is the newer one."""
    found = [
        command for command in (["docker", "compose"], ["docker-compose"]) if succeeds(*command, "version")
    ]
    need(found, "Docker Compose is not installed")
    return found[-1 if oldest else 0]


def docker(*arguments):
    return subprocess.run(
        ["docker", *arguments], check=True, stdout=subprocess.PIPE, text=True
    ).stdout.strip()
