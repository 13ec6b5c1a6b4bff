"""The exit statuses of every command."""

from enum import IntEnum


class Status(IntEnum):
    OK = 0
    VIOLATED = 1
    BAD_INPUT = 2
    INCONCLUSIVE = 3
    INTERNAL_ERROR = 4
