/*
 * glue.c again, for a whole memory map: the feature "tree". The lookup here stands for yours.
 *
 *     cc -O2 -o dispatcher examples/c/tree-glue.c examples/c/bus.c
 */
#include "bus.h"
#include "mmiofuzz.h"

static mf_machine *machine;

struct hit {
    mf_region *region; /* null where nothing is mapped */
    uint64_t offset;
    bool readonly;
};

static struct hit lookup(mf_region *region, uint64_t offset, bool readonly)
{
    struct hit best = {NULL, offset, readonly || region->readonly};
    int64_t best_priority = INT64_MIN;
    if (!region->enabled || offset > region->last) return best;
    if (region->kind == MF_ALIAS) {
        if (offset > UINT64_MAX - region->target_offset) return best;
        return lookup(region->target, offset + region->target_offset, best.readonly);
    }
    if (region->kind != MF_CONTAINER) best.region = region;
    for (mf_region *child = machine->regions; child < machine->regions + machine->region_count; child++) {
        struct hit hit;
        if (child->parent != region || offset < child->offset || child->priority < best_priority) continue;
        hit = lookup(child, offset - child->offset, readonly || region->readonly);
        if (hit.region) best = hit, best_priority = child->priority;
    }
    return best;
}

static uint64_t on_read(void *region, uint64_t offset, unsigned size)
{
    return mf_device_read(region, offset, size);
}

static void on_write(void *region, uint64_t offset, unsigned size, uint64_t value)
{
    mf_device_write(region, offset, size, value);
}

static void reset(mf_machine *fresh)
{
    machine = fresh;
    for (mf_region *region = fresh->regions; region < fresh->regions + fresh->region_count; region++) {
        struct bus_device *device = region->user = mf_alloc(sizeof *device);
        *device = (struct bus_device){on_read, on_write, region,
                                      {region->valid.min, region->valid.max, region->valid.unaligned},
                                      {region->impl.min, region->impl.max, region->impl.unaligned},
                                      region->big_endian, region->merge};
    }
}

/* How many of `length` bytes lie in a device, or 0 if this is not one. */
static size_t in_device(struct hit hit, size_t length)
{
    if (!hit.region || hit.region->kind != MF_MMIO) return 0;
    return length - 1 <= hit.region->last - hit.offset ? length : (size_t)(hit.region->last - hit.offset) + 1;
}

static bool move_byte(struct hit hit, uint8_t *byte, bool is_write)
{
    if (!hit.region || hit.region->kind == MF_RESERVATION) return false;
    if (!is_write) *byte = mf_load(hit.region, hit.offset);
    else if (hit.region->kind == MF_RAM && !hit.readonly) mf_store(hit.region, hit.offset, *byte);
    return true;
}

static mf_status on_transfer(uint64_t address, uint8_t *bytes, size_t length, bool is_write)
{
    bool ok = true;
    for (size_t done = 0, size; done < length; done += size) {
        struct hit hit = lookup(machine->root, address + done, false);
        size_t room = in_device(hit, length - done);
        size = room ? bus_piece(hit.region->user, hit.offset, room) : 1;
        ok &= room ? bus_access(hit.region->user, hit.offset, bytes + done, size, is_write)
                   : move_byte(hit, bytes + done, is_write);
    }
    return ok ? MF_OK : MF_DECODE_ERROR;
}

static mf_status on_access(uint64_t address, uint8_t *bytes, size_t length, bool is_write)
{
    struct hit hit = lookup(machine->root, address, false);
    if (in_device(hit, length) < length) return on_transfer(address, bytes, length, is_write);
    return bus_access(hit.region->user, hit.offset, bytes, length, is_write) ? MF_OK : MF_DECODE_ERROR;
}

int main(void)
{
    mf_target target = {"load-store buffer tree merge registers fifo masks order", reset, on_access, on_transfer};
    return mf_serve(&target);
}
