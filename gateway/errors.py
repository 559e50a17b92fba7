"""Errors that a user can act on. Commands print them without a traceback, with exit status 2."""


class RigError(Exception):
    """The rig cannot do its job; this says nothing about the device under test."""


class BadInput(RigError):
    """A file or an argument is wrong. The message names the cause and the place."""
