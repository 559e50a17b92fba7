#define _XOPEN_SOURCE 700
#define _DEFAULT_SOURCE
#define _DARWIN_C_SOURCE
#include "desk.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

enum { CHANNELS = 8 };

static int port = -1, console = STDIN_FILENO;

static void fail(const char *what)
{
    perror(what);
    exit(2);
}

void desk_open(const char *link)
{
    port = posix_openpt(O_RDWR | O_NOCTTY);
    if (port < 0 || grantpt(port) || unlockpt(port) || fcntl(port, F_SETFL, O_NONBLOCK))
        fail("pty");
    /* The client's end stays open here too, or reading would fail between two clients. */
    const char *device = ptsname(port);
    int clients = open(device, O_RDWR | O_NOCTTY);
    struct termios mode;
    if (clients < 0 || tcgetattr(clients, &mode))
        fail(device);
    cfmakeraw(&mode);
    tcsetattr(clients, TCSANOW, &mode);

    struct stat old;
    if (link && lstat(link, &old) == 0 && S_ISLNK(old.st_mode))
        unlink(link);
    if (link && symlink(device, link))
        fail(link);
    signal(SIGTTIN, SIG_IGN); /* run in the background, it just has no console */
    setvbuf(stdout, NULL, _IOLBF, 0);
    printf("ready serial://%s\n", link ? link : device);
}

uint64_t desk_microseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}

void desk_wait(int milliseconds)
{
    struct pollfd sources[] = {{port, POLLIN, 0}, {console, POLLIN, 0}};
    poll(sources, 2, milliseconds);
}

bool desk_receive(uint8_t *byte) { return read(port, byte, 1) == 1; }

void desk_send(uint8_t byte)
{
    if (write(port, &byte, 1) != 1)
        return; /* as on a real line, what nobody reads is lost */
}

static void apply(char *line, uint32_t *inputs)
{
    for (char *word = strtok(line, " \t\r"); word; word = strtok(NULL, " \t\r")) {
        unsigned channel, level;
        char more;
        if (sscanf(word, "DI%2u=%1u%c", &channel, &level, &more) == 2 && channel < CHANNELS
            && level <= 1)
            *inputs = (*inputs & ~(1U << channel)) | level << channel;
        else
            fprintf(stderr, "write DI0=1 or DI0=0, for inputs 0 to %d\n", CHANNELS - 1);
    }
}

bool desk_read_inputs(uint32_t *inputs)
{
    static char line[256];
    static size_t size;
    struct pollfd source = {console, POLLIN, 0};
    while (poll(&source, 1, 0) == 1) {
        char letter;
        if (read(console, &letter, 1) != 1) {
            console = -1;
            break;
        }
        if (letter == '\n') {
            line[size] = '\0';
            size = 0;
            apply(line, inputs);
            return true;
        }
        if (size < sizeof line - 1)
            line[size++] = letter;
    }
    return false;
}

void desk_show_outputs(uint32_t outputs)
{
    static uint32_t shown;
    uint32_t changed = outputs ^ shown;
    shown = outputs;
    for (unsigned channel = 0; changed; channel++, changed >>= 1)
        if (changed & 1)
            printf("DO%u=%u%c", channel, outputs >> channel & 1, changed > 1 ? ' ' : '\n');
}
