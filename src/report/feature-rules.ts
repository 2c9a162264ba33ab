import { EXTENDED_FEATURES, featuresUsedBy } from '../scenario/features.js';
import type { Scenario } from '../scenario/scenario.js';

const MAX_RULES = 3;

const RULES: Record<(typeof EXTENDED_FEATURES)[number], string> = {
  remap: 'A change of the map holds from the next access, and a region that moves wins ties of priority.',
  remapper: 'A change made in a callback takes effect when the access ends.',
  'rom-device': 'A ROM device reads from its storage in ROM mode; all else goes to its callbacks.',
  'write-rom': 'writeRom changes RAM and ROM and passes over devices.',
  iommu: 'An IOMMU translates a page at a time, and a page without the permission is unassigned.',
  spaces: 'Each address space resolves from its own root.',
  attrs: 'Attributes reach the callbacks, and "memory" lets only RAM and ROM answer.',
  accepts: 'A transaction that valid.accepts turns down is refused with no callback.',
  'device-error': 'A failing callback adds device-error, and the other calls are still made.',
  phys: 'An access that ignores its status reports ok and does all else as usual.',
  'access-128': 'A 128-bit access is two 64-bit ones, in the order asked for.',
  counter: 'A counter goes up after every read call.',
  'block-copy': 'A block copy is one load or store for each unit, upward.',
  'from-io': 'memcpy_fromio takes small loads up to alignment, then words, then the tail.',
  virtio: "A legacy virtio device follows the guest's current byte order; a 1.0 device is little-endian.",
  mailbox: 'A mailbox runs its command once for each write that sets the doorbell.',
  pair: 'A register pair acts when its acting half is written, so the order of the halves matters.',
  dirty: 'Every page of RAM that is stored to is dirty until the log is next taken.',
  ioeventfd: 'A write that matches an ioeventfd signals in place of the callback.',
  coalesced: 'Coalesced writes are delivered in order before an access that flushes.',
};

/** The rules of the later features that a case uses. One that uses many is not shrunk, and they would say nothing. */
export function featureRules(scenario: Scenario): string[] {
  const used = featuresUsedBy(scenario);
  const rules = EXTENDED_FEATURES.filter((feature) => used.has(feature)).map((feature) => RULES[feature]);
  return rules.length <= MAX_RULES ? rules : [];
}
