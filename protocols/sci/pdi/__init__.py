"""The two sides of a PDI connection, as state machines. SCP is the RaSTA connection below it."""
