/* Runs the ATmega328P's image under simavr, no faster than real time:
 * board-simulator IMAGE.elf [LINK]
 */
#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>
#include <stdio.h>
#include <stdlib.h>

#include "desk.h"

enum { CYCLES_PER_MILLISECOND = 16000 };

static avr_t *chip;
static bool uart_is_full;

static void on_sent(avr_irq_t *irq, uint32_t byte, void *unused) { desk_send((uint8_t)byte); }
static void on_flow(avr_irq_t *irq, uint32_t value, void *full) { uart_is_full = full != NULL; }
static void skip_sleep(avr_t *avr, avr_cycle_count_t cycles) {}

static void log_errors(avr_t *avr, const int level, const char *format, va_list arguments)
{
    if (level <= LOG_ERROR)
        vfprintf(stderr, format, arguments);
}

static avr_irq_t *uart(int signal) { return avr_io_getirq(chip, AVR_IOCTL_UART_GETIRQ('0'), signal); }

static void hold_pins(char port, uint8_t pins, uint8_t levels)
{
    /* Told only through the pins' signals, simavr would let the pull-ups win. */
    avr_ioport_external_t held = {.name = port & 0x7F, .mask = pins, .value = levels & pins};
    avr_ioctl(chip, AVR_IOCTL_IOPORT_SET_EXTERNAL(port), &held);
    for (int pin = 0; pin < 8; pin++)
        if (pins >> pin & 1)
            avr_raise_irq(avr_io_getirq(chip, AVR_IOCTL_IOPORT_GETIRQ(port), pin), levels >> pin & 1);
}

static void set_inputs(uint32_t inputs)
{
    hold_pins('C', 0x3F, (uint8_t)~inputs);
    hold_pins('D', 0x0C, (uint8_t)(~inputs >> 4));
}

static uint8_t driven_high(char port)
{
    avr_ioport_state_t state;
    avr_ioctl(chip, AVR_IOCTL_IOPORT_GETSTATE(port), &state);
    return (uint8_t)(state.port & state.ddr);
}

static void load(const char *image)
{
    static elf_firmware_t firmware;
    avr_global_logger_set(log_errors);
    if (elf_read_firmware(image, &firmware) || !(chip = avr_make_mcu_by_name("atmega328p")))
        exit(2);
    avr_init(chip);
    firmware.frequency = CYCLES_PER_MILLISECOND * 1000;
    avr_load_firmware(chip, &firmware);
    chip->sleep = skip_sleep;

    uint32_t no_console_and_no_naps = 0;
    avr_ioctl(chip, AVR_IOCTL_UART_SET_FLAGS('0'), &no_console_and_no_naps);
    avr_irq_register_notify(uart(UART_IRQ_OUTPUT), on_sent, NULL);
    avr_irq_register_notify(uart(UART_IRQ_OUT_XON), on_flow, NULL);
    avr_irq_register_notify(uart(UART_IRQ_OUT_XOFF), on_flow, chip);
}

static void run_for_a_millisecond(void)
{
    for (avr_cycle_count_t end = chip->cycle + CYCLES_PER_MILLISECOND; chip->cycle < end;) {
        int state = avr_run(chip);
        if (state == cpu_Done || state == cpu_Crashed)
            exit(1);
    }
}

int main(int argc, char **argv)
{
    if (argc < 2) {
        fprintf(stderr, "usage: %s IMAGE.elf [LINK]\n", argv[0]);
        return 2;
    }
    uint32_t inputs = 0;
    load(argv[1]);
    set_inputs(inputs);
    run_for_a_millisecond();
    desk_open(argc > 2 ? argv[2] : NULL);
    for (uint64_t start = desk_microseconds();;) {
        if (chip->cycle * 1000 / CYCLES_PER_MILLISECOND >= desk_microseconds() - start)
            desk_wait(1);
        /* Also when behind: on a busy computer, the chip may never catch up. */
        if (desk_read_inputs(&inputs))
            set_inputs(inputs);
        for (uint8_t byte; !uart_is_full && desk_receive(&byte);)
            avr_raise_irq(uart(UART_IRQ_INPUT), byte);
        run_for_a_millisecond();
        desk_show_outputs((uint32_t)(driven_high('D') >> 4 | (driven_high('B') & 0x0F) << 4));
    }
}
