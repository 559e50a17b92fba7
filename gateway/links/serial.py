"""A channel on a serial line. No source gives a framing for this, so SLIP is our own choice."""

import asyncio

from gateway.errors import BadInput
from gateway.links.channel import ChannelUser, refuse_virtual_time
from gateway.links.stream import Stream, StreamChannel
from protocols.rasta.framing import SlipFraming


class SerialChannel(StreamChannel):
    """8N1, full duplex. The port may be absent at first, or be unplugged and come back."""

    def __init__(self, port: str, baud: int = 115200) -> None:
        super().__init__()
        if baud <= 0:
            raise BadInput(f"serial port {port}: {baud} is not a baud rate")
        self.port = port
        self.baud = baud

    def __str__(self) -> str:
        return f"serial {self.port} at {self.baud} baud"

    async def open(self, user: ChannelUser) -> None:
        refuse_virtual_time(self)
        self.user = user
        self._start_dialling()

    async def _dial(self) -> Stream:
        import serial

        from gateway.serial_transport import UnpluggableTransport

        try:
            port = serial.serial_for_url(self.port, baudrate=self.baud, exclusive=True)
        except OSError:
            raise
        except Exception as error:  # pyserial lets termios.error and others through
            raise OSError(str(error)) from None
        stream = Stream(SlipFraming(), self.arrive, self.user.reject)
        stream.transport = UnpluggableTransport(asyncio.get_running_loop(), stream, port)
        return stream

    def _explain(self, error: Exception | None) -> str:
        return f"cannot use {self.port}: {error or 'it was closed'}"
