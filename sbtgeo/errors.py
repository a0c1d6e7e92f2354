"""The faults that users are expected to meet."""


class InputError(ValueError):
    """A file, table or setting cannot be used. The message says where, why and what to do."""


class ModelError(RuntimeError):
    """A model did not converge, or was asked for something that the data cannot tell."""


class DataWarning(UserWarning):
    """Rows were left out, or something had to be assumed about them."""
