/* A board with 8 inputs and 8 coils, served by libmodbus: libmodbus-server tcp PORT | rtu LINK
 * Its terminals are text, as in desk.h.
 */
#define _GNU_SOURCE
#include <modbus/modbus.h>
#include <poll.h>
#include <pty.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "desk.h"

int main(int argc, char **argv)
{
    modbus_t *context;
    int listener = -1;
    setvbuf(stdout, NULL, _IOLBF, 0);
    if (strcmp(argv[1], "tcp") == 0) {
        context = modbus_new_tcp("127.0.0.1", atoi(argv[2]));
        if ((listener = modbus_tcp_listen(context, 1)) < 0)
            return 2;
        printf("ready modbus-tcp://127.0.0.1:%s\n", argv[2]);
    } else {
        int own, clients;
        struct termios raw = {0};
        cfmakeraw(&raw);
        unlink(argv[2]);
        if (openpty(&own, &clients, NULL, &raw, NULL) || symlink(ttyname(clients), argv[2]))
            return 2;
        context = modbus_new_rtu("unused", 115200, 'N', 8, 1);
        modbus_set_slave(context, 1);
        modbus_set_socket(context, own);
        printf("ready modbus-rtu://%s?baud=115200\n", argv[2]);
    }
    modbus_mapping_t *bits = modbus_mapping_new(8, 8, 0, 0);
    for (uint32_t inputs = 0;;) {
        uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
        if (modbus_get_socket(context) < 0)
            modbus_tcp_accept(context, &listener);
        int size = modbus_receive(context, request);
        while (desk_read_inputs(&inputs))
            modbus_set_bits_from_byte(bits->tab_input_bits, 0, inputs);
        if (size > 0)
            modbus_reply(context, request, size, bits);
        else if (size < 0 && listener >= 0)
            modbus_close(context);
        desk_show_outputs(modbus_get_byte_from_bits(bits->tab_bits, 0, 8));
    }
}
