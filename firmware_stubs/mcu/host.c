/* The firmware as a program on a POSIX computer: board-host [LINK] */
#include <stddef.h>

#include "board.h"
#include "desk.h"

void target_send(uint8_t byte) { desk_send(byte); }
void target_set_outputs(uint32_t levels) { desk_show_outputs(levels); }
void target_pause_sampling(void) {}
void target_resume_sampling(void) {}

int main(int argc, char **argv)
{
    uint32_t inputs = 0;
    desk_open(argc > 1 ? argv[1] : NULL);
    board_start(8, 8, inputs);
    for (;;) {
        desk_wait(5);
        do
            board_sample((uint32_t)desk_microseconds(), inputs);
        while (desk_read_inputs(&inputs));
        for (uint8_t byte; desk_receive(&byte);)
            board_receive(byte);
    }
}
