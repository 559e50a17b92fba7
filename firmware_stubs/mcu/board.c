#include "board.h"

#include <stdbool.h>

enum { PROTOCOL_VERSION = 1 };
enum { FLAG = 0x7E, ESCAPE = 0x7D, ESCAPED_BIT = 0x20 };
enum { HELLO = 0x01, ARM = 0x02, SET = 0x03, POLL = 0x04, REPLY = 0x80, REFUSED = 0xFF };
enum { UNKNOWN_REQUEST = 1, BAD_VALUE = 2, NOT_ARMED = 3 };
enum { ARMED = 0x01, EDGES_LOST = 0x02, MORE_EDGES = 0x04, RESTARTED = 0x08 };
enum { HEADER_SIZE = 3, CRC_SIZE = 2, LONGEST_REQUEST = 32 };
enum { EDGE_CAPACITY = 32, EDGES_PER_REPLY = 16 };

struct edge {
    uint32_t clock, inputs;
};

/* Shared with board_sample, so the main loop touches it only while sampling is paused. */
static volatile struct {
    uint32_t clock, inputs, outputs, safe;
    uint32_t fed_at, watchdog_time;
    struct edge edges[EDGE_CAPACITY];
    uint8_t first_edge, edge_count, status;
} board;

static uint8_t inputs_fitted, outputs_fitted;

static uint8_t request[LONGEST_REQUEST];
static uint8_t request_size;
static bool escaped, too_long;
static uint16_t reply_crc;

static void put_outputs(uint32_t levels)
{
    board.outputs = levels;
    target_set_outputs(levels);
}

void board_start(uint8_t input_count, uint8_t output_count, uint32_t inputs)
{
    inputs_fitted = input_count;
    outputs_fitted = output_count;
    board.inputs = inputs;
    board.status = RESTARTED;
    put_outputs(0);
}

void board_sample(uint32_t microseconds, uint32_t inputs)
{
    board.clock = microseconds;
    if ((board.status & ARMED) && microseconds - board.fed_at >= board.watchdog_time) {
        board.status &= (uint8_t)~ARMED;
        put_outputs(board.safe);
    }
    if (inputs == board.inputs)
        return;
    board.inputs = inputs;
    if (board.edge_count == EDGE_CAPACITY) {
        board.status |= EDGES_LOST;
        return;
    }
    uint8_t slot = (uint8_t)((board.first_edge + board.edge_count++) % EDGE_CAPACITY);
    board.edges[slot].clock = microseconds;
    board.edges[slot].inputs = inputs;
}

/* CRC-16 with polynomial 0x1021, highest bit first. */
static uint16_t add_to_crc(uint16_t crc, uint8_t byte)
{
    crc ^= (uint16_t)((uint16_t)byte << 8);
    for (uint8_t bit = 0; bit < 8; bit++)
        crc = (uint16_t)((crc << 1) ^ (crc & 0x8000 ? 0x1021 : 0));
    return crc;
}

static void send_byte(uint8_t byte)
{
    reply_crc = add_to_crc(reply_crc, byte);
    if (byte == FLAG || byte == ESCAPE) {
        target_send(ESCAPE);
        byte ^= ESCAPED_BIT;
    }
    target_send(byte);
}

static void send_number(uint32_t number, uint8_t size)
{
    while (size--)
        send_byte((uint8_t)(number >> 8 * size));
}

static uint32_t read_number(const uint8_t *bytes, uint8_t size)
{
    uint32_t number = 0;
    while (size--)
        number = number << 8 | *bytes++;
    return number;
}

static void begin_reply(uint8_t kind)
{
    target_send(FLAG);
    reply_crc = 0xFFFF;
    send_byte(kind);
    send_number(read_number(request + 1, 2), 2);
}

static void end_reply(void)
{
    send_number(reply_crc, CRC_SIZE);
    target_send(FLAG);
}

static void refuse(uint8_t reason)
{
    begin_reply(REFUSED);
    send_byte(reason);
    end_reply();
}

static bool are_fitted(uint32_t outputs)
{
    return outputs_fitted >= 32 || outputs >> outputs_fitted == 0;
}

static void hello(void)
{
    target_pause_sampling();
    board.edge_count = 0;
    board.status &= ARMED;
    target_resume_sampling();
    begin_reply(HELLO | REPLY);
    send_byte(PROTOCOL_VERSION);
    send_byte(inputs_fitted);
    send_byte(outputs_fitted);
    end_reply();
}

static void arm(uint32_t milliseconds, uint32_t safe)
{
    if (milliseconds == 0 || !are_fitted(safe)) {
        refuse(BAD_VALUE);
        return;
    }
    uint32_t microseconds = milliseconds * 1000;
    target_pause_sampling();
    board.watchdog_time = microseconds;
    board.fed_at = board.clock;
    board.safe = safe;
    if (!(board.status & ARMED))
        put_outputs(safe);
    board.status |= ARMED;
    target_resume_sampling();
    begin_reply(ARM | REPLY);
    end_reply();
}

static void set(uint32_t which, uint32_t levels)
{
    if (!are_fitted(which)) {
        refuse(BAD_VALUE);
        return;
    }
    target_pause_sampling();
    bool armed = board.status & ARMED;
    if (armed) {
        board.fed_at = board.clock;
        put_outputs((board.outputs & ~which) | (levels & which));
    }
    target_resume_sampling();
    if (!armed) {
        refuse(NOT_ARMED);
        return;
    }
    begin_reply(SET | REPLY);
    end_reply();
}

static void send_oldest_edge(void)
{
    target_pause_sampling();
    struct edge edge = board.edges[board.first_edge];
    board.first_edge = (uint8_t)((board.first_edge + 1) % EDGE_CAPACITY);
    board.edge_count--;
    target_resume_sampling();
    send_number(edge.clock, 4);
    send_number(edge.inputs, 4);
}

static void poll(bool feed)
{
    target_pause_sampling();
    if (feed)
        board.fed_at = board.clock;
    uint8_t status = board.status;
    if (status & EDGES_LOST)
        board.edge_count = 0;
    board.status &= (uint8_t)~EDGES_LOST;
    uint8_t edges = board.edge_count;
    uint32_t clock = board.clock, inputs = board.inputs, outputs = board.outputs;
    target_resume_sampling();

    if (edges > EDGES_PER_REPLY) {
        edges = EDGES_PER_REPLY;
        status |= MORE_EDGES;
    }
    begin_reply(POLL | REPLY);
    send_byte(status);
    send_number(clock, 4);
    send_number(inputs, 4);
    send_number(outputs, 4);
    while (edges--)
        send_oldest_edge();
    end_reply();
}

static void answer(uint8_t kind, const uint8_t *body, uint8_t size)
{
    if (kind == HELLO && size == 0)
        hello();
    else if (kind == ARM && size == 6)
        arm(read_number(body, 2), read_number(body + 2, 4));
    else if (kind == SET && size == 8)
        set(read_number(body, 4), read_number(body + 4, 4));
    else if (kind == POLL && size == 1)
        poll(body[0] != 0);
    else if (kind < REPLY) /* a reply is our own echo */
        refuse(kind >= HELLO && kind <= POLL ? BAD_VALUE : UNKNOWN_REQUEST);
}

static bool request_is_whole(void)
{
    uint16_t crc = 0xFFFF;
    for (uint8_t i = 0; i < request_size; i++)
        crc = add_to_crc(crc, request[i]);
    return !too_long && !escaped && request_size >= HEADER_SIZE + CRC_SIZE && crc == 0;
}

void board_receive(uint8_t byte)
{
    if (byte == FLAG) {
        if (request_is_whole())
            answer(request[0], request + HEADER_SIZE,
                   (uint8_t)(request_size - HEADER_SIZE - CRC_SIZE));
        request_size = 0;
        escaped = too_long = false;
    } else if (byte == ESCAPE) {
        escaped = true;
    } else if (request_size == LONGEST_REQUEST) {
        too_long = true;
    } else {
        request[request_size++] = escaped ? byte ^ ESCAPED_BIT : byte;
        escaped = false;
    }
}
