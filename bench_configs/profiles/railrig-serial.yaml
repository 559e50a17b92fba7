version: 1
description: A microcontroller with railrig's firmware
protocol: serial
inputs: {count: 8}
outputs: {count: 8}
baud: 115200
