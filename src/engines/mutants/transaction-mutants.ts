import { edit, inArea, inOracle, type Mutant } from './mutant.js';

const VALIDATION = inArea('validation', {
  'sizes-not-enforced': {
    summary: 'valid.min and valid.max are ignored (QEMU from 2013 to 2020, mended by 5d971f9e67)',
    patches: [edit('plans', 'size < valid.min || size > (valid.max || 8)', 'false')],
  },
  'min-needs-max': {
    summary: 'valid.min is ignored while valid.max is unset, as in QEMU',
    patches: [edit('plans', 'size < valid.min', '(valid.max && size < valid.min)')],
  },
  'unset-max-is-four': {
    summary: 'an unset valid.max refuses 8 bytes',
    patches: [edit('plans', '(valid.max || 8)', '(valid.max || 4)')],
  },
  'alignment-capped': {
    summary: 'an 8-byte access need only be aligned to 4',
    patches: [edit('plans', '(offset & (size - 1))', '(offset & (size - 1) & 3)')],
  },
  'refusal-silent': {
    summary: 'a refused access reports success',
    patches: [edit('port', 'access.status |= error;', '')],
  },
  'route-skips-valid': {
    summary: 'an access that valid refuses is let through if it is split, widened or swapped',
    patches: [edit('port', 'this.plans.routed & this.admission.allowed', 'this.plans.routed')],
  },
});

const SPLITTING = inArea('splitting', {
  'unaligned-passed-on': {
    summary: 'unaligned calls reach aligned-only callbacks, as in QEMU',
    patches: [edit('plans', 'impl.unaligned && size >= grain', 'size >= grain')],
  },
  'split-ignores-alignment': {
    summary: 'the calls of a split are not naturally aligned',
    patches: [edit('plans', 'widest | fitting | at', 'widest | fitting')],
  },
  'impl-max-default-eight': {
    summary: 'an unset impl.max lets 8-byte calls through',
    patches: [edit('plans', 'impl.max || (grain > 4 ? grain : 4)', 'impl.max || 8')],
  },
  'buffer-ignores-alignment': {
    summary: 'a buffer is cut with no regard to alignment',
    patches: [edit('plans', 'valid.unaligned ? widestPiece : widestPiece | offset', 'widestPiece')],
  },
  'error-ends-buffer': {
    summary: 'a buffer stops at the first error',
    patches: [edit('pieces', '} done += count;', '} done += access.status ? length : count;')],
  },
  'hole-not-zeroed': {
    summary: 'a read of unassigned space leaves the buffer as it was',
    strictOnly: 'it changes only the bytes of a read that reports an error',
    patches: [edit('pieces', 'else if (!isWrite) buffer.fill(0, done, done + count);', '')],
  },
});

const WIDENING = inArea('widening', {
  'narrow-not-aligned': {
    summary: 'a narrow access is widened at its own offset, as in QEMU',
    patches: [
      edit('plans', 'anywhere ? offset : offset & -grain', 'offset'),
      edit(
        'plans',
        'anywhere ? offset + size : (offset + size + grain - 1) & -grain',
        'offset + Math.max(size, grain)',
      ),
      edit('plans', 'anywhere ? widest | fitting :', 'anywhere || size < grain ? widest | fitting :'),
    ],
  },
  'widen-one-too-many': {
    summary: 'an access that ends on a boundary is widened past it',
    patches: [edit('plans', 'grain - 1) & -grain', '(size < grain ? grain : grain - 1)) & -grain')],
  },
  'merge-always-reads': {
    summary: 'merge reads a register that it then overwrites whole',
    patches: [edit('port', 'this.merges && (distance < 0 || distance + call.size > size)', 'this.merges')],
  },
  'merge-skips-tail': {
    summary: 'merge keeps the bytes before an access but not those after',
    patches: [edit('port', '(distance < 0 || distance + call.size > size)', 'distance < 0')],
  },
  'route-skips-merge': {
    summary: 'a narrow store is padded with zeros although its region merges',
    patches: [edit('port', 'isWrite && this.merges ?', 'false ?')],
  },
  'route-lanes-uncut': {
    summary: 'a widened store sets the bytes that it was not given',
    patches: [
      edit(
        'route',
        'const part = rotateLeft(turned,',
        'const part = rotateLeft(sizes[row] > 1 << (plan >> 3) ? turned | (-1 << (8 << (plan >> 3))) : turned,',
      ),
    ],
  },
  'callback-value-uncut': {
    summary: 'bits above the size of a call leak into the result',
    patches: [edit('route', 'turned & masks[row]', 'crossMasks[row] ? turned & masks[row] : turned')],
  },
});

const BYTE_ORDER = inArea('byte order', {
  'negative-shift': {
    summary: 'the shift of a narrow big-endian read is held unsigned (QEMU, mended by 98f52cdbb5)',
    patches: [
      edit(
        'plans',
        'if (big) call.connect(',
        'if (big && end > offset + size && callSize > size) continue; $&',
      ),
    ],
  },
  'direct-skips-swap': {
    summary: 'the direct path forgets to swap 16-bit values',
    patches: [edit('plans', 'BYTE_PLANS = 0xff', 'BYTE_PLANS = 0xffff')],
  },
  'route-swaps-whole-word': {
    summary: 'a swapped load or store of 16 bits is swapped as one of 32',
    patches: [edit('route', '(8 * (size - 1) - call.rotation)', '((size === 1 ? 0 : 24) - call.rotation)')],
  },
  'native-is-little': {
    summary: '"native" means the host\'s order',
    patches: [edit('port', "endianness === 'native' ? orders.cpuBig :", '')],
  },
  'halves-not-exchanged': {
    summary: 'a 64-bit swap reverses each half in place',
    patches: [
      edit('lanes', 'big ? swap32(high) : low | 0', 'big ? swap32(low) : low | 0'),
      edit('lanes', 'big ? swap32(low) : high | 0', 'big ? swap32(high) : high | 0'),
    ],
  },
  'route-halves-not-exchanged': {
    summary: 'a swapped 64-bit store that takes the short way reverses each half in place',
    patches: [
      edit('route', 'swapped(givenHigh) : givenLow', 'swapped(givenLow) : givenLow'),
      edit('route', 'swapped(givenLow) : givenHigh', 'swapped(givenHigh) : givenHigh'),
    ],
  },
  'ram-16-host-order': {
    summary: 'a 16-bit RAM load is always little-endian',
    patches: [
      edit('bus', 'getUint16(inMain, this.little === true)', 'getUint16(inMain, true)'),
      edit('bus', 'getUint16((low + bank.bias) | 0,', '$& true ||'),
      edit('bus', 'getUint16(at, little)', 'getUint16(at, true)'),
    ],
  },
});

const HIGH_HALVES = inArea('64-bit', {
  'shift-drops-carry': {
    summary: 'bytes that cross from the high half to the low one are lost',
    patches: [edit('device-call', 'this.lowFromHigh |= mask;', ';')],
  },
  'shift-sign-extends': {
    summary: 'a shift of the low half drags its sign along',
    patches: [edit('lanes', '(value >>> (32 - bits))', '(value >> (32 - bits))')],
  },
});

const IN_QEMU_MODEL = inArea('splitting', {
  'qemu-split-reversed': {
    base: 'qemu-model',
    summary: 'qemu-model with one more bug: the calls of a split read are joined in reverse',
    patches: [inOracle('reference/reference-rules', 'start - first + i]', 'calls.at(-1).start - start + i]')],
  },
});

export const TRANSACTION_MUTANTS: readonly Mutant[] = [
  VALIDATION,
  SPLITTING,
  WIDENING,
  BYTE_ORDER,
  HIGH_HALVES,
  IN_QEMU_MODEL,
].flat();
