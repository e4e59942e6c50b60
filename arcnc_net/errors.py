"""The ways in which a command fails. Their text is written for the user."""


class InputError(Exception):
    """A file or an option is wrong. Commands exit with 2."""


class TransferError(Exception):
    """The transfer failed. Commands exit with 1."""


class PluginError(TransferError):
    """A plug-in has failed. The text names its file and line."""
