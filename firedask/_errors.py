"""The exceptions that the library raises."""


class FiredaskError(Exception):
    """A failure whose message gives the cause and the way out."""


class InputError(FiredaskError):
    """A file, an argument or a black box is at fault. The message starts with the place, where there is one."""


class LimitError(FiredaskError):
    """A run reached its limit of degree or primes."""


class StoreError(FiredaskError):
    """The store belongs to another problem, is in use, or cannot be written."""


class ClusterError(FiredaskError):
    """Workers could not be started or reached, or are unfit for this run."""


class VerificationError(FiredaskError):
    """A result failed its independent check, so nothing was written."""
