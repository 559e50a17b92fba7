version: 1
description: Any Modbus board with discrete inputs and coils from address 0
inputs: {count: 8, address: 0}
outputs: {count: 8, address: 0}
