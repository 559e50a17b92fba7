"""The asyncio transport of a serial port."""

from serial_asyncio_fast import SerialTransport


class UnpluggableTransport(SerialTransport):
    def _fatal_error(self, exc: BaseException, message: str = "") -> None:
        # An unplugged adapter is no fault of the program, so the loop is not told.
        if not self.is_closing():
            self._abort(exc)
