"""The ways in which a command fails. Their text is written for the user."""


class InputError(Exception):
    """A file or an option is wrong. Commands exit with 2."""


class UnavailableError(InputError):
    """An address, an interface or a name is not there, as it may not be while a host boots."""

    EXIT_CODE = 75  # EX_TEMPFAIL, after which a service manager should try again


class TransferError(Exception):
    """The transfer failed. Commands exit with 1."""


class PluginError(TransferError):
    """A plug-in has failed. The text names its file and line."""
