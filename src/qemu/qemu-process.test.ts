import { expect, it } from 'vitest';
import { describeWithQemu, startQemu } from '../../test/qemu.js';
import { QemuStopped } from './qemu-process.js';
import { readRegionOps, writeRegionOps } from './region-ops.js';

const X86 = 'qemu-system-x86_64';
const BOARD = ['-M', 'pc', '-device', 'pc-testdev'];

it('names a binary that is missing', async () => {
  await expect(startQemu('qemu-system-none', [])).rejects.toThrow(/qemu-system-none is not on the PATH/);
});

describeWithQemu('a QEMU child', [X86], () => {
  it('gives each command its own reply, calls and refusals', async () => {
    const qemu = await startQemu(X86, BOARD);
    const [write, read, hole, nonsense] = await qemu.send([
      'write 0xff000001 3 0x010203',
      'readl 0xff000000',
      'readb 0xf0000000',
      'nonsense',
    ]);
    expect(write.calls).toMatchObject([
      { op: 'write', addr: 0xff000001n, size: 1, value: 1n, name: 'pc-testdev-iomem' },
      { op: 'write', addr: 0xff000002n, size: 2, value: 0x302n },
    ]);
    expect(BigInt(read.text)).toBe(0x03020100n);
    expect(hole).toMatchObject({ calls: [], refusals: [{ op: 'read', offset: 0xf0000000n, size: 1 }] });
    expect(nonsense.ok).toBe(false);
    expect(await qemu.monitor('info mtree -f')).toContain('pc-testdev-iomem');
  });

  it('loses no trace line while we are too busy to read', async () => {
    const qemu = await startQemu(X86, BOARD);
    const replies = qemu.send(['read 0xff000000 32768']);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300);
    expect((await replies)[0].calls).toHaveLength(8192);
  });

  it('reads what a region declares, and QEMU follows a change to it', async () => {
    const qemu = await startQemu(X86, BOARD);
    const [{ calls }] = await qemu.send(['readl 0xff000000']);
    const ops = readRegionOps(qemu.memory, calls[0].mr)!;
    expect(ops).toMatchObject({ endianness: 'little', valid: { min: 0, max: 0 }, hasAccepts: false });
    writeRegionOps(qemu.memory, ops, { ...ops, impl: { min: 2, max: 2, unaligned: false } });
    const [after] = await qemu.send(['readl 0xff000000']);
    expect(after.calls.map(({ size }) => size)).toEqual([2, 2]);
  });

  it("passes on QEMU's own words when it will not start", async () => {
    await expect(startQemu(X86, ['-M', 'nonesuch'])).rejects.toThrow(/status 1\n.*unsupported machine/);
  });

  it('reports a death with the replies that came before it', async () => {
    const qemu = await startQemu(X86, BOARD);
    // qtest asserts that a read has an address.
    const error = await qemu.send(['readb 0', 'readb', 'readb 0']).catch((error) => error);
    expect(error).toBeInstanceOf(QemuStopped);
    expect(error).toMatchObject({ crash: { failure: 'crash' }, replies: [{ ok: true }] });
    expect(error.message).toContain('SIGABRT');
    await expect(qemu.monitor('info mtree')).rejects.toThrow(QemuStopped);
  });
});
