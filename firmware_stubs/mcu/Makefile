# make host | atmega328p | simulator, into $(BUILD)
BUILD ?= build
CFLAGS ?= -O2
WARNINGS = -std=c99 -Wall -Wextra -Werror

host: $(BUILD)/board-host
atmega328p: $(BUILD)/board-atmega328p.hex
simulator: $(BUILD)/board-simulator $(BUILD)/board-atmega328p.elf

$(BUILD)/board-host: host.c desk.c board.c desk.h board.h | $(BUILD)
	$(CC) $(WARNINGS) -Wconversion -pedantic $(CFLAGS) -o $@ $(filter %.c,$^)

$(BUILD)/board-atmega328p.elf: atmega328p.c board.c board.h | $(BUILD)
	avr-gcc $(WARNINGS) -mmcu=atmega328p -DF_CPU=16000000UL -Os -o $@ $(filter %.c,$^)

$(BUILD)/board-atmega328p.hex: $(BUILD)/board-atmega328p.elf
	avr-objcopy -O ihex -R .eeprom $< $@

$(BUILD)/board-simulator: simulator.c desk.c desk.h | $(BUILD)
	$(CC) $(WARNINGS) -Wno-unused-parameter $(CFLAGS) -o $@ $(filter %.c,$^) -lsimavr

$(BUILD):
	mkdir -p $@

.PHONY: host atmega328p simulator
