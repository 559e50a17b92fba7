/* An ATmega328P at 16 MHz, as on an Arduino Uno or Nano; 115200 8N1.
 *
 * DI0-DI5 are PC0-PC5 (A0-A5), DI6-DI7 are PD2-PD3 (D2-D3). An input is on while it is
 * pulled to ground, so a broken wire reads off.
 * DO0-DO3 are PD4-PD7 (D4-D7), DO4-DO7 are PB0-PB3 (D8-D11). D13, which the boot loader
 * blinks, is left alone.
 */
#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>
#include <avr/wdt.h>

#include "board.h"

#define BAUD 115200UL
#define SAMPLE_MICROSECONDS 250

enum { INPUTS_C = 0x3F, INPUTS_D = 0x0C, OUTPUTS_D = 0xF0, OUTPUTS_B = 0x0F };
enum { RECEIVE_CAPACITY = 64 };

static volatile uint8_t received[RECEIVE_CAPACITY], received_in, received_out;

static uint8_t read_inputs(void)
{
    return (uint8_t)~((PINC & INPUTS_C) | (PIND & INPUTS_D) << 4);
}

void target_set_outputs(uint32_t levels)
{
    PORTD = (uint8_t)(INPUTS_D | (levels << 4 & OUTPUTS_D));
    PORTB = (uint8_t)(levels >> 4 & OUTPUTS_B);
}

void target_send(uint8_t byte)
{
    loop_until_bit_is_set(UCSR0A, UDRE0);
    UDR0 = byte;
}

void target_pause_sampling(void) { cli(); }
void target_resume_sampling(void) { sei(); }

ISR(TIMER1_COMPA_vect)
{
    static uint32_t microseconds;
    microseconds += SAMPLE_MICROSECONDS;
    board_sample(microseconds, read_inputs());
}

ISR(USART_RX_vect)
{
    uint8_t byte = UDR0, next = (uint8_t)((received_in + 1) % RECEIVE_CAPACITY);
    if (next != received_out) { /* otherwise the frame fails its CRC */
        received[received_in] = byte;
        received_in = next;
    }
}

int main(void)
{
    /* The chip's own watchdog resets it, with every output let go, if this program hangs. */
    MCUSR = 0;
    wdt_enable(WDTO_250MS);

    PORTC = INPUTS_C;
    PORTD = INPUTS_D;
    DDRD = OUTPUTS_D;
    DDRB = OUTPUTS_B;

    UCSR0A = _BV(U2X0);
    UBRR0 = (F_CPU + 4 * BAUD) / (8 * BAUD) - 1;
    UCSR0B = _BV(RXEN0) | _BV(TXEN0) | _BV(RXCIE0);

    OCR1A = F_CPU / 8 / 1000000 * SAMPLE_MICROSECONDS - 1;
    TCCR1B = _BV(WGM12) | _BV(CS11);
    TIMSK1 = _BV(OCIE1A);

    board_start(8, 8, read_inputs());
    sei();
    for (;;) {
        wdt_reset();
        if (received_out == received_in) {
            sleep_mode(); /* until a byte or the next sample */
        } else {
            board_receive(received[received_out]);
            received_out = (uint8_t)((received_out + 1) % RECEIVE_CAPACITY);
        }
    }
}
