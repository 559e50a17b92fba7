"""Modbus boards. pymodbus builds, frames and decodes; matching replies to requests is done here.

Its clients repeat writes, take a late RTU reply for the next one, and accept a reply that does
not fit the request. With a motor on the output, none of that will do.
"""
