"""The two ways in which a check can fail to give a verdict."""


class InputError(Exception):
    """Something that the user gave is wrong. The message names the cause."""


class InternalError(Exception):
    """The checker caught itself in a contradiction, so none of its answers can be trusted."""
