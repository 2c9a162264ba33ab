import { edit, inArea, type Mutant } from './mutant.js';

export const API_MUTANTS: readonly Mutant[] = inArea('memory API', {
  'stale-write-cache': {
    feature: 'remap',
    summary: 'a change of the map leaves the write cache as it was',
    patches: [edit('bus', 'this.writes.forget(start, last);', '')],
  },
  'stale-ram-shortcut': {
    feature: 'remap',
    summary: 'a change of the map leaves the shortcut to RAM as it was',
    patches: [edit('window', 'this.loadLimit = this.storeLimit = 0;', '')],
  },
  'move-keeps-rank': {
    feature: 'remap',
    summary: 'a moved region keeps its rank among equal priorities',
    patches: [edit('layout-node', 'offset !== this.offset || priority !== this.priority', 'false')],
  },
  'stale-flat-range': {
    feature: 'remap',
    summary: 'a region that has changed still shows where it was',
    patches: [edit('layout-node', 'this.owner.forget(this); this.place(', 'this.place(')],
  },
  'stale-hole': {
    feature: 'remap',
    summary: 'a region that has moved or been enabled does not show where another was cached',
    patches: [edit('layout-node', 'serial); this.owner.forget(this);', 'serial);')],
  },
  'stale-through-alias': {
    feature: 'remap',
    summary: 'a change to a region does not reach the aliases that show it',
    patches: [edit('layout', 'node.shownBy === null', 'true')],
  },
  'stale-last-window': {
    feature: 'remap',
    summary: 'a change of the map drops only one of the windows that it covers',
    patches: [edit('window-cache', 'this.count--; window.close();', 'this.count--; return window.close();')],
  },
  'remap-mid-access': {
    feature: 'remapper',
    summary: 'a change from a callback applies to the rest of the same access',
    patches: [edit('pieces', 'era.regions === null ?', 'true ?')],
  },
  'rom-mode-ignored': {
    feature: 'rom-device',
    summary: 'a ROM device reads from storage in either mode',
    patches: [edit('build-window', "kind !== 'romDevice' || romMode", 'true')],
  },
  'loader-calls-devices': {
    feature: 'write-rom',
    summary: 'writeRom goes to device callbacks',
    patches: [edit('build-window', "port && purpose !== 'loader'", 'port')],
  },
  'iommu-write-as-read': {
    feature: 'iommu',
    summary: 'an IOMMU checks a write against the read permission',
    patches: [edit('build-window', '- inPage, isWrite)', '- inPage, false)')],
  },
  'iommu-page-overrun': {
    feature: 'iommu',
    summary: 'a device access runs on past the end of an IOMMU page',
    patches: [edit('build-window', 'this.limitReach(iommu.pageSize - inPage);', '')],
  },
  'spaces-share-view': {
    feature: 'spaces',
    summary: 'every address space shows the root of the first',
    patches: [
      edit('memory-map', 'LayoutNode.ownedBy(this.layout, root)', 'this.layout.watchers[0]?.root ?? root'),
    ],
  },
  'attrs-stick': {
    feature: 'attrs',
    summary: 'attributes stay from the last access that had any',
    patches: [
      edit(
        'bus',
        'this.currentAttrs = attrs;',
        'if (!attrs.memory !== !this.currentAttrs.memory || attrs.secure || attrs.requesterId) $&',
      ),
    ],
  },
  'accepts-reads-only': {
    feature: 'accepts',
    summary: 'valid.accepts is not asked about writes',
    patches: [
      edit('guarded-port', 'this.accepts?.(offset, size, true, access, offsetHigh) === false', 'false'),
    ],
  },
  'route-skips-guards': {
    feature: 'accepts',
    summary: 'loads and stores go past valid.accepts, ioeventfds and the queue',
    patches: [edit('guarded-port', 'get isPlain() { return false;', 'get isPlain() { return true;')],
  },
  'failure-overwrites': {
    feature: 'device-error',
    summary: 'a failing callback wipes out the errors before it',
    patches: [edit('bus', 'this.status |= DEVICE_ERROR', 'this.status = DEVICE_ERROR')],
  },
  'phys-status-lingers': {
    feature: 'phys',
    summary: 'the status that a _phys access ignored turns up in the next one',
    patches: [
      {
        file: 'src/engines/fast/run-fast',
        find: 'bus.takeStatus();',
        replace: '(ignoreStatus ? 0 : bus.takeStatus());',
      },
    ],
  },
  'wide-write-low-first': {
    feature: 'access-128',
    summary: 'a 128-bit write always goes upward',
    patches: [edit('transfers', 'storeUnit(bus, high, low, buffer, downward', '$& && false')],
  },
  'counter-tears-other-way': {
    feature: 'counter',
    summary: 'the halves of a 128-bit read come in one order only, so a counter tears the other way',
    patches: [edit('transfers', 'loadUnit(bus, high, low, buffer, downward', '$& && false')],
  },
  'block-as-buffer': {
    feature: 'block-copy',
    summary: 'a fixed-width write of several units goes as one buffer',
    patches: [
      edit(
        'transfers',
        'export function writeBlock(bus, high, low, buffer, unit, downward = false) {',
        '$& if (unit < 8) return bus.write(high, low, buffer);',
      ),
    ],
  },
  'from-io-unaligned': {
    feature: 'from-io',
    summary: 'memcpy_fromio starts on words without reaching alignment',
    patches: [edit('transfers', 'left >= word && ((low + done) & (word - 1)) === 0', 'left >= word')],
  },
  'legacy-order-fixed': {
    feature: 'virtio',
    summary: 'a legacy virtio device keeps the order that the guest had at the start',
    patches: [edit('port', '? this.orders.guestBig', '? this.orders.cpuBig')],
  },
  'doorbell-rung-twice': {
    feature: 'mailbox',
    summary: 'a byte store is made twice, which plain memory hides and a doorbell does not',
    patches: [
      edit(
        'bus',
        'return write.call(window.device, offset, 1, value & 0xff, this, 0);',
        'return [1, 2].forEach(() => write.call(window.device, offset, 1, value & 0xff, this, 0));',
      ),
    ],
  },
  'split-write-downward': {
    feature: 'pair',
    summary: 'a split write starts at the top, so a pair acts on a stale half',
    strictOnly: 'its calls are legal and carry the right bytes, and only their order differs',
    patches: [
      edit(
        'port',
        'for (let call = this.firstCall(offset, size, big); call !== null; call = call.next) { const { distance } = call; const callOffset',
        'const calls = []; for (let call = this.firstCall(offset, size, big); call; call = call.next) calls.unshift(call); for (const call of calls) { const { distance } = call; const callOffset',
      ),
      edit(
        'route',
        'let call = this.firstCalls[plan]; do { const partLow',
        'let call = null; for (let rest = this.firstCalls[plan]; rest; rest = rest.next) call = { ...rest, next: call }; do { const partLow',
      ),
    ],
  },
  'dirty-marked-once': {
    feature: 'dirty',
    summary: 'a page that is written again after the log was read stays clean',
    patches: [edit('layout-node', 'pages.length > 0', 'false')],
  },
  'ram-shortcut-skips-log': {
    feature: 'dirty',
    summary: 'a store to RAM that was read before is not logged',
    patches: [edit('build-window', '!node.storage?.dirtyPages &&', '')],
  },
  'eventfd-any-value': {
    feature: 'ioeventfd',
    summary: 'an ioeventfd signals whatever value is written',
    patches: [edit('guarded-port', 'doorbell.lanes !== null &&', 'false &&')],
  },
  'read-skips-flush': {
    feature: 'coalesced',
    summary: 'a read does not deliver the queued writes first',
    patches: [edit('guarded-port', 'size) { if (this.flushes) this.queue.flush();', 'size) {')],
  },
  'cache-spans-mirror': {
    feature: 'cached',
    summary: 'a cache goes on into a neighbouring window on the same region, whatever part that shows',
    patches: [edit('flat-view', 'next.offset === range.offset + (range.end - range.start)', 'true')],
  },
  'cache-spans-overlay': {
    feature: 'cached',
    summary: 'a cache goes on into whatever region comes next',
    patches: [edit('flat-view', '!continues(range, next)', '(!range.node || !next.node) && $&')],
  },
  'bounce-not-written-back': {
    feature: 'dma-map',
    summary: 'unmapping drops what was written to a bounce buffer',
    patches: [edit('mapping', 'bounce(access, windows, true, high, low, bytes)', 'undefined')],
  },
  'mapping-overruns-ram': {
    feature: 'dma-map',
    summary: 'RAM is mapped in place past the end of its range, under an overlay',
    patches: [edit('mapping', 'subarray(index, index + count)', 'subarray(index, index + length)')],
  },
  'bank-not-switched': {
    feature: 'remap',
    summary: 'an alias that moves along its RAM goes on showing the bank that it had',
    patches: [edit('layout-node', 'window.bias + distance', 'window.bias')],
  },
  'mirror-runs-on': {
    feature: 'mirror',
    summary: 'an access to a mirror goes on in its target past the end of a repeat',
    patches: [edit('lookup', 'if (mask !== null) this.narrowToBlock(offset, mask + 1n);', '')],
  },
  'mirror-masks-sum': {
    feature: 'mirror',
    summary: "a mirror's mask is applied after its target offset",
    patches: [
      edit(
        'lookup',
        'targetOffset + (mask === null ? offset : offset & mask)',
        'mask === null ? targetOffset + offset : (targetOffset + offset) & mask',
      ),
    ],
  },
  'stale-mirror': {
    feature: 'mirror',
    summary: 'a change to a region reaches only the first repeat of a mirror',
    patches: [edit('layout', 'outer.mask !== null ||', '')],
  },
  'peek-calls-devices': {
    feature: 'peek',
    summary: 'a peek is an ordinary read',
    patches: [edit('bus', 'return peekPieces(', 'this.read(high, low, buffer); return 0; $&')],
  },
  'restore-keeps-windows': {
    feature: 'snapshot',
    summary: 'a restore leaves the windows of the map as it was before',
    patches: [
      edit(
        'memory-map',
        'this.setGuestEndian(state.guestEndian);',
        "if (this.orders.guestBig !== (state.guestEndian === 'big')) $&",
      ),
    ],
  },
  'save-shares-bytes': {
    feature: 'snapshot',
    summary: 'a saved state shares its bytes with the RAM, so later stores change it',
    patches: [edit('storage', 'bytes: new Uint8Array(bytes)', 'bytes')],
  },
});
