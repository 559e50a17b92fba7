"""Bytes and state machines. Nothing here touches a socket, a clock or an event loop."""
