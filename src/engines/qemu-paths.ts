// In QEMU, what becomes of an access depends on who makes it.
import type { Feature } from '../scenario/features.js';
import type { AccessStep } from '../scenario/step.js';

/** Each path to QEMU's dispatch, and the engine that models it. */
export const QEMU_PATHS = {
  cpu: { label: 'guest CPU', model: 'qemu-cpu-model' },
  'cpu-7.2': { label: 'guest CPU on 7.2', model: 'qemu-cpu-model:7.2' },
  api: { label: "the memory API's loads and stores", model: 'qemu-model' },
  dma: { label: 'DMA', model: 'qemu-model' },
  qtest: { label: 'qtest', model: 'qemu-model' },
} as const;

export type QemuPath = keyof typeof QEMU_PATHS;

/** What an engine declares: the path that its loads and stores take. `qtest` has only buffers. */
export type WayIntoQemu = Extract<QemuPath, 'api' | 'cpu' | 'qtest'>;

/** Buffers are DMA on every way in. */
export function pathOf<Way extends WayIntoQemu>(way: Way, { op }: AccessStep): Way | 'dma' {
  return op === 'readBuffer' || op === 'writeBuffer' || op === 'writeRom' ? 'dma' : way;
}

/** What loads and stores reach, whoever makes them. */
export const GUEST_FEATURES: readonly Feature[] = [
  ...(['load-store', 'tree', 'registers', 'fifo', 'masks', 'order', 'counter', 'mailbox', 'pair'] as const),
  ...(['remap', 'remapper', 'rom-device', 'accepts', 'dirty', 'ioeventfd'] as const),
  ...(['access-128', 'block-copy', 'from-io'] as const),
];

/** A guest's instruction has no attributes or address space to choose, no cache, and no way to ignore a fault. */
export const CPU_MODEL_FEATURES = GUEST_FEATURES.concat('buffer', 'write-rom', 'device-error', 'dma-map');

/** QEMU never merges, follows a virtio guest's byte order above dispatch, and coalesces only under KVM. */
export const QEMU_MODEL_FEATURES = CPU_MODEL_FEATURES.concat('iommu', 'spaces', 'attrs', 'phys', 'cached');
