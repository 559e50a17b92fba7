/* MD4 (RFC 1320) with configurable initial words. md4.py holds the same in Python. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdint.h>
#include <string.h>

enum { BLOCK = 64, DIGEST = 16, LENGTH_FIELD = 8 };

static const uint8_t WORD_ORDER[48] = {
    0, 1, 2, 3,  4, 5,  6, 7,  8, 9, 10, 11, 12, 13, 14, 15,
    0, 4, 8, 12, 1, 5,  9, 13, 2, 6, 10, 14, 3,  7,  11, 15,
    0, 8, 4, 12, 2, 10, 6, 14, 1, 9, 5,  13, 3,  11, 7,  15,
};
static const uint8_t ROTATION[3][4] = {{3, 7, 11, 19}, {3, 5, 9, 13}, {3, 9, 11, 15}};

static uint32_t read_word(const uint8_t *p)
{
    return p[0] | (uint32_t)p[1] << 8 | (uint32_t)p[2] << 16 | (uint32_t)p[3] << 24;
}

static void write_little_endian(uint8_t *p, uint64_t value, int size)
{
    for (int i = 0; i < size; i++)
        p[i] = (uint8_t)(value >> 8 * i);
}

static void absorb(uint32_t state[4], const uint8_t *block)
{
    uint32_t a = state[0], b = state[1], c = state[2], d = state[3];
    for (int step = 0; step < 48; step++) {
        int pass = step / 16, r = ROTATION[pass][step % 4];
        uint32_t t = a + read_word(block + 4 * WORD_ORDER[step]);
        if (pass == 0)
            t += (b & c) | (~b & d);
        else if (pass == 1)
            t += ((b & c) | (b & d) | (c & d)) + 0x5A827999u;
        else
            t += (b ^ c ^ d) + 0x6ED9EBA1u;
        a = d;
        d = c;
        c = b;
        b = t << r | t >> (32 - r);
    }
    state[0] += a;
    state[1] += b;
    state[2] += c;
    state[3] += d;
}

static PyObject *digest(PyObject *module, PyObject *arguments)
{
    const char *initial, *message;
    Py_ssize_t initial_size, size;
    uint32_t state[4];
    uint8_t tail[2 * BLOCK] = {0}, result[DIGEST];

    (void)module;
    if (!PyArg_ParseTuple(arguments, "y#y#", &initial, &initial_size, &message, &size))
        return NULL;
    if (initial_size != DIGEST) {
        PyErr_SetString(PyExc_ValueError, "the initial state takes 16 bytes");
        return NULL;
    }
    for (int i = 0; i < 4; i++)
        state[i] = read_word((const uint8_t *)initial + 4 * i);

    Py_ssize_t rest = size % BLOCK, whole = size - rest;
    for (Py_ssize_t at = 0; at < whole; at += BLOCK)
        absorb(state, (const uint8_t *)message + at);

    int tail_size = rest < BLOCK - LENGTH_FIELD ? BLOCK : 2 * BLOCK;
    memcpy(tail, message + whole, (size_t)rest);
    tail[rest] = 0x80;
    write_little_endian(tail + tail_size - LENGTH_FIELD, (uint64_t)size * 8, LENGTH_FIELD);
    for (int at = 0; at < tail_size; at += BLOCK)
        absorb(state, tail + at);

    for (int i = 0; i < 4; i++)
        write_little_endian(result + 4 * i, state[i], 4);
    return PyBytes_FromStringAndSize((const char *)result, DIGEST);
}

static PyMethodDef methods[] = {
    {"digest", digest, METH_VARARGS, "digest(initial_state, message) -> 16 bytes"},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {
    .m_base = PyModuleDef_HEAD_INIT,
    .m_name = "_md4",
    .m_methods = methods,
};

PyMODINIT_FUNC PyInit__md4(void)
{
    return PyModule_Create(&definition);
}
