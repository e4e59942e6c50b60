import sys


def main() -> None:
    """Ctrl-C may come while Python still imports, and must print no traceback then either."""
    try:
        from arcnc_net.cli.main import main as run_command

        run_command()
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
