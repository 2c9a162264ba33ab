import { edit, inArea, type Mutant } from './mutant.js';

const LOOKUP = inArea('lookup', {
  'priority-tie': {
    summary: 'at equal priority the earlier region wins',
    patches: [edit('layout-node', 'b.serial - a.serial', 'a.serial - b.serial')],
  },
  'priority-unsigned': {
    summary: 'priorities are compared as unsigned',
    patches: [edit('layout-node', 'b.priority - a.priority', '(b.priority >>> 0) - (a.priority >>> 0)')],
  },
  'hidden-range-shown': {
    summary: 'a range wholly under another stays in the flat view (QEMU, mended by d26a8caea3)',
    patches: [
      edit('children', 'const isAbove = (child, floor) =>', '$& true ||'),
      edit('children', 'if (isOpaque(child)) floor = child; else over.push(child);', 'over.push(child);'),
      edit(
        'children',
        'over.length > 1 ? over.sort(topFirst) : over',
        '[...over.sort(topFirst).filter((child) => child.offset > over[0].offset && child.end < over[0].end), ...over]',
      ),
    ],
  },
  'child-not-clipped': {
    summary: 'a child shows past the end of its parent',
    patches: [
      edit(
        'layout-node',
        'this.end = this.offset + this.size;',
        "this.end = this.offset + (this.kind === 'alias' ? this.size : 1n << 64n);",
      ),
      edit('children', 'if (isOpaque(child))', 'if (isOpaque(child) && offset < child.offset + child.size)'),
      edit(
        'lookup',
        'if (offset >= node.size) {',
        '$& const past = node.parent && node.children && this.findInChildren({ size: 1n << 65n, children: node.children }, offset, readonlyAbove || node.readonly); if (past) return past;',
      ),
    ],
  },
  'alias-offset-lost': {
    summary: 'an alias into the middle of a region starts at offset 0',
    patches: [
      edit(
        'lookup',
        'if (found === target)',
        'if (found && targetOffset > inTarget - this.offset) this.offset -= targetOffset - (inTarget - this.offset); $&',
      ),
    ],
  },
  'overlay-offset-lost': {
    summary: 'the part of a region after an overlay starts at offset 0 again',
    patches: [
      edit(
        'lookup',
        'this.narrow(offset - gap.start,',
        'if (found && found === shown && gap.start > shown.offset) this.offset = offset - gap.start; $&',
      ),
    ],
  },
  'readonly-not-inherited': {
    summary: 'readonly on an alias or parent has no effect',
    patches: [edit('lookup', 'readonlyAbove || node.readonly', 'node.readonly')],
  },
  'disabled-container-shown': {
    summary: 'only leaves can be disabled',
    patches: [
      edit(
        'layout-node',
        'placement.enabled ?? this.enabled',
        "this.kind === 'container' || (placement.enabled ?? this.enabled)",
      ),
    ],
  },
  'reservation-transparent': {
    summary: 'lower regions show through a reservation',
    patches: [
      edit('lookup', "node.kind === 'container'", "$& || node.kind === 'reservation'"),
      edit('children', "kind !== 'alias'", "kind !== 'alias' && kind !== 'reservation'"),
    ],
  },
  'rom-writable': {
    summary: 'a guest write changes ROM',
    patches: [edit('build-window', "kind === 'ram' && !readonly", "kind !== 'romDevice' && !readonly")],
  },
  'start-only-check': {
    summary: 'an access that begins in a device goes to it whole (Firecracker, pull request 6207)',
    patches: [edit('build-window', 'found.limitReach(size - offset);', '')],
  },
  'overlay-cuts-access': {
    summary: 'an overlay ends the access to the device under it, which breaks port 0xcf8',
    patches: [edit('build-window', 'lowHalf(found.reach)', 'lowHalf(found.after)')],
  },
});

const CACHING = inArea('caching', {
  'cache-end-off-by-one': {
    summary: 'a cached window takes an access that ends one byte past it',
    patches: [edit('window', 'at <= this.span - size', '$& + 1')],
  },
  'direct-count-rounded-up': {
    summary: 'a direct call is made for a word that the window holds only in part',
    patches: [edit('build-window', '(window.span / size) | 0', 'Math.ceil(window.span / size)')],
  },
  'direct-aligned-to-window': {
    summary: "alignment is counted from a window's start, though an overlay has made that an odd offset",
    patches: [edit('build-window', '&& (firstOffset & (size - 1)) === 0', '')],
  },
  'cache-ignores-high-half': {
    summary: 'a cached window serves the same low address in another 4 GiB',
    patches: [edit('window', 'this.high === high &&', '')],
  },
  'cache-no-lower-bound': {
    summary: 'a cached window serves addresses below it in its page',
    patches: [edit('window', 'at >= 0 &&', '')],
  },
  'hole-cached-too-wide': {
    summary: 'a cached hole reaches back over the region before it',
    patches: [edit('lookup', 'offset - gap.start,', 'found ? offset - gap.start : offset,')],
  },
  'section-window-trusted': {
    summary: 'the window of one page of a large RAM is used for the next page too',
    patches: [
      edit(
        'window-cache',
        'const known = this.lastFrom(high, low);',
        '$& if (known?.bytes?.length === 4096 && known.high === high && (low - known.start) >>> 12 === 1 && known.span === 4096) { known.start = (known.start + 4096) | 0; known.bias = (known.bias - 4096) | 0; }',
      ),
    ],
  },
  'plans-ignore-unaligned': {
    summary: 'declarations that differ only in "unaligned" share their plans',
    patches: [edit('plans', '(unaligned ? 1 : 0)', '0')],
  },
  'ram-shortcut-overrun': {
    summary: 'the shortcut to RAM takes an access that ends past it',
    patches: [edit('build-window', 'window.span - 7', 'window.span - 3')],
  },
  'ram-shortcut-any-high': {
    summary: 'the shortcut to RAM serves the same low address in another 4 GiB',
    patches: [{ ...edit('bus', '&& (high | 0) === this.banksHigh', ''), places: 8 }],
  },
  'ram-shortcut-offset-lost': {
    summary: "the shortcut to RAM starts at the region's first byte, whatever part is mapped",
    patches: [edit('banks', 'first === 0 ? view', 'true ? view')],
  },
  'ram-shortcut-takes-rom': {
    summary: 'ROM that was read becomes the shortcut to RAM, and can then be written',
    patches: [edit('build-window', "&& usesStorage(node, found.readonly, 'write')", '')],
  },
  'second-ram-host-order': {
    summary: 'a 32-bit store to RAM other than the largest is always little-endian',
    patches: [edit('bus', 'setInt32((low + bank.bias) | 0, value,', '$& true ||')],
  },
  'bank-fills-its-part': {
    summary: 'a bank of RAM serves its whole entry in the table of banks, whatever else lies there',
    patches: [
      {
        ...edit(
          'bus',
          '(low - bank.start) >>> 0 < bank.loadLimit >>> 0',
          '(low + bank.bias) >>> 0 < bank.view.byteLength - 7',
        ),
        places: 4,
      },
    ],
  },
  'slot-keeps-callback': {
    summary: 'a slot that goes to another window keeps the callback that it had',
    patches: [edit('page-table', 'this.callbacks[slot] = window.callback', 'if (rival === NO_WINDOW) $&')],
  },
});

const HIGH_ADDRESSES = inArea('64-bit', {
  'signed-search': {
    summary: 'an address from 2^63 is taken as negative, and so as below its region',
    patches: [edit('children', 'child.offset > offset', 'child.offset > BigInt.asIntN(64, offset)')],
  },
  'search-as-double': {
    summary: 'the search compares doubles, which cannot tell neighbours apart above 2^53',
    patches: [
      edit('children', 'child.end > offset', 'Number(child.end) > Number(offset)'),
      edit(
        'children',
        'child.end <= this.offset && child.end > this.start) this.start = child.end;',
        'Number(child.end) <= Number(this.offset) && child.end > this.start) this.start = child.end > this.offset ? this.offset : child.end;',
      ),
    ],
  },
  'buffer-no-carry': {
    summary: 'a buffer that crosses 4 GiB wraps round',
    patches: [edit('pieces', 'const high = highAfter(startHigh, startLow, done)', 'const high = startHigh')],
  },
  'offset-truncated': {
    summary: 'a region offset is cut to 32 bits',
    patches: [edit('build-window', 'window.offsetHigh = highHalf(offset);', '')],
  },
  'route-offset-truncated': {
    summary: 'the short ways to a device are taken at offsets past 32 bits too',
    patches: [edit('build-window', '|| offset >= SHORT_OFFSETS', '')],
  },
  'offset-as-double': {
    summary: 'an offset passes through a double and loses bits above 2^53',
    patches: [
      edit(
        'lookup',
        'this.offset = offset; this.readonly',
        'this.offset = BigInt(Number(offset - this.before)) + this.before; this.readonly',
      ),
    ],
  },
});

export const LOOKUP_MUTANTS: readonly Mutant[] = [LOOKUP, CACHING, HIGH_ADDRESSES].flat();
