/* railrig's serial IO board, in portable C99. The protocol is in docs/firmware.md.
 *
 * A target calls the three board_ functions and provides the four target_ functions.
 * In every set of levels, bit n is channel n.
 */
#ifndef RAILRIG_BOARD_H
#define RAILRIG_BOARD_H

#include <stdint.h>

/* Up to 32 of each. Sets every output low. */
void board_start(uint8_t input_count, uint8_t output_count, uint32_t inputs);

/* Records edges and runs the watchdog. Call it at a steady rate, best from a timer interrupt,
 * so that the outputs drop even if the main loop hangs. The clock may wrap. */
void board_sample(uint32_t microseconds, uint32_t inputs);

/* Call it from the main loop with each byte from the serial port. */
void board_receive(uint8_t byte);

void target_send(uint8_t byte); /* may block */
void target_set_outputs(uint32_t levels);
void target_pause_sampling(void); /* for a few microseconds; never nested */
void target_resume_sampling(void);

#endif
