"""Object controllers: telegrams on one side, named digital signals on the other."""
