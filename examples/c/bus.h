/* A small dispatcher that knows nothing of mmiofuzz. It stands for your code. */
#ifndef BUS_H
#define BUS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A size of 0 is unset. */
struct bus_sizes {
    unsigned min, max;
    bool unaligned;
};

struct bus_device {
    uint64_t (*read)(void *opaque, uint64_t offset, unsigned size);
    void (*write)(void *opaque, uint64_t offset, unsigned size, uint64_t value);
    void *opaque;
    struct bus_sizes valid, impl;
    bool big_endian;
    bool merges; /* a narrow write keeps the other bytes of its register */
};

/* One access of 1, 2, 4 or 8 bytes, in address order. False if the device refuses it. */
bool bus_access(const struct bus_device *device, uint64_t offset, uint8_t *bytes, size_t length, bool is_write);

/* The largest access that the device allows at an offset, of at most `length` bytes. */
unsigned bus_piece(const struct bus_device *device, uint64_t offset, size_t length);

/* Any length, in the largest accesses that the device allows. False if it refuses one. */
bool bus_transfer(const struct bus_device *device, uint64_t offset, uint8_t *bytes, size_t length, bool is_write);

#endif
