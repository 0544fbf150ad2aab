"""Errors that reach the user as one sentence."""


class InputError(ValueError):
    """The job cannot start: a path, an option, a file or the cluster is not as it must be."""


class RunError(RuntimeError):
    """The job started and could not go on. What finished is stored."""


class StorageError(OSError):
    """Storage refused, or kept failing. Says nothing about the data in it."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C once the output has been taken over. Before that, earlier results are still as they were."""
