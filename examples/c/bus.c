/* Build with -DEXAMPLE_BUG to switch a bug on. */
#include "bus.h"

static unsigned largest(struct bus_sizes sizes)
{
    return sizes.max ? sizes.max : sizes.min > 4 ? sizes.min : 4;
}

static unsigned fitting(unsigned size, uint64_t room, uint64_t offset, bool aligned)
{
    while (size > room || (aligned && offset % size)) size /= 2;
    return size;
}

static unsigned shift_of(const struct bus_device *device, unsigned lane, unsigned size)
{
    return 8 * (device->big_endian ? size - 1 - lane : lane);
}

/* One callback. `count` bytes of the access lie in it, from lane `first` on. */
static void call(const struct bus_device *device, uint64_t offset, unsigned size, unsigned first, unsigned count,
                 uint8_t *bytes, bool is_write)
{
    bool must_read = !is_write || (device->merges && count < size);
    uint64_t value = must_read ? device->read(device->opaque, offset, size) : 0;
    /* A callback may return more than it was asked for. */
    value &= UINT64_MAX >> (64 - 8 * size);
    for (unsigned i = 0; i < count; i++) {
        unsigned shift = shift_of(device, first + i, size);
#ifdef EXAMPLE_BUG
        /* The lanes of a narrow access are counted from the wrong end on a big-endian device. */
        if (device->big_endian) shift = 8 * (first + count - 1 - i);
#endif
        if (is_write) value = (value & ~((uint64_t)0xff << shift)) | (uint64_t)bytes[i] << shift;
        else bytes[i] = (uint8_t)(value >> shift);
    }
    if (is_write) device->write(device->opaque, offset, size, value);
}

bool bus_access(const struct bus_device *device, uint64_t offset, uint8_t *bytes, size_t length, bool is_write)
{
    struct bus_sizes valid = device->valid, impl = device->impl;
    unsigned grain = impl.min ? impl.min : 1;
    bool aligned = !impl.unaligned || length < grain;
    if (length < valid.min || (valid.max && length > valid.max) || (!valid.unaligned && offset % length))
        return false;

    while (length > 0) {
        /* Widen what is left to whole grains, and take the largest call that fits in that. */
        unsigned first = aligned ? (unsigned)(offset % grain) : 0;
        uint64_t room = (first + length + grain - 1) / grain * grain;
        unsigned size = fitting(largest(impl), room, offset - first, aligned);
        unsigned count = size - first < length ? size - first : (unsigned)length;
        call(device, offset - first, size, first, count, bytes, is_write);
        offset += count;
        bytes += count;
        length -= count;
    }
    return true;
}

unsigned bus_piece(const struct bus_device *device, uint64_t offset, size_t length)
{
    return fitting(largest(device->valid), length, offset, !device->valid.unaligned);
}

bool bus_transfer(const struct bus_device *device, uint64_t offset, uint8_t *bytes, size_t length, bool is_write)
{
    bool ok = true;
    for (size_t done = 0, size; done < length; done += size) {
        size = bus_piece(device, offset + done, length - done);
        ok = bus_access(device, offset + done, bytes + done, size, is_write) && ok;
    }
    return ok;
}
