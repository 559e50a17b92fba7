/* Runs a board on a POSIX computer: its serial port is a pty, and its terminals are text.
 *
 * A line such as "DI0=1 DI3=0" on standard input sets inputs together.
 * Changes of the outputs are printed in the same way.
 */
#ifndef RAILRIG_DESK_H
#define RAILRIG_DESK_H

#include <stdbool.h>
#include <stdint.h>

/* Prints "ready URL". A link, if named, is made to point at the pty. */
void desk_open(const char *link);
uint64_t desk_microseconds(void);
/* Sleeps until there is something to read, at most this long. */
void desk_wait(int milliseconds);
bool desk_receive(uint8_t *byte);
void desk_send(uint8_t byte);
/* Applies the next line of standard input, if one has come. */
bool desk_read_inputs(uint32_t *inputs);
void desk_show_outputs(uint32_t outputs);

#endif
