import { edit, inArea, inOracle, type Mutant } from './mutant.js';

const LOOKED_UP = 'isWholePage(machine.tree, root, start)';

/** Bugs of a TLB and of QEMU's sections. Each needs a region of a page or more, a shared page or a page edge. */
export const PAGE_MUTANTS: readonly Mutant[] = inArea('pages', {
  'second-page-not-looked-up': {
    base: 'qemu-cpu-model',
    summary: "an access across a page edge uses the first page's TLB entry for both parts",
    patches: [inOracle('qemu-cpu/cpu-rules', 'if (done === onFirstPage)', 'if (false)')],
  },
  'shared-page-as-whole': {
    base: 'qemu-cpu-model',
    summary: "the region at a page's first byte gets all of the page, though others share it",
    patches: [inOracle('qemu-cpu/pages', LOOKED_UP, '(Boolean(first.region) || $&)')],
  },
  'sub-page-overlay-missed': {
    base: 'qemu-cpu-model',
    summary: 'a page counts as whole if one region holds both its ends, whatever lies between',
    patches: [
      inOracle(
        'qemu-cpu/pages',
        LOOKED_UP,
        '(first.region && first.region === locate(machine.tree, root, plus(start, 4095), op).region || $&)',
      ),
    ],
  },
  'device-page-as-shared': {
    base: 'qemu-cpu-model',
    summary: 'a page that one device fills takes the path of a shared page, which tears 8-byte accesses',
    patches: [inOracle('qemu-cpu/pages', LOOKED_UP, "first.kind !== 'device' && $&")],
  },
  'page-offset-rounded': {
    base: 'qemu-cpu-model',
    summary: 'a whole page of a region that is off a page boundary loses the low bits of its offset',
    patches: [
      inOracle(
        'qemu-cpu/pages',
        'further(page.first, inPage(addr))',
        'further(page.isWhole && page.first.region ? { ...page.first, offset: page.first.offset & -4096n } : page.first, inPage(addr))',
      ),
    ],
  },
  'rom-page-store-faults': {
    base: 'qemu-cpu-model',
    summary: 'a store to a whole page of ROM faults, as it does in a shared page',
    patches: [inOracle('qemu-cpu/pages', 'referenceRules.deliver(', 'machine.rules.deliver(')],
  },
  'stale-tlb': {
    base: 'qemu-cpu-model',
    feature: 'remap',
    summary: 'the TLB keeps its pages when the map changes',
    patches: [inOracle('qemu-cpu/pages', 'kept.changes !== changes', 'false')],
  },
  'ram-shortcut-skips-iommu': {
    feature: 'iommu',
    summary: 'a page that was read through an IOMMU can then be written without its leave',
    patches: [edit('build-window', '|| found.isTranslated', '')],
  },
  'section-ignores-page-edge': {
    base: 'qemu-model',
    summary: 'the part of a region in a shared page and its whole pages count as one section',
    patches: [
      inOracle('qemu/sections', 'const page = plus(addr,', 'return rangeLeft(tree, root, addr, limit); $&'),
    ],
  },
});
