import { describe, expect, it } from 'vitest';
import { mmiofuzz } from '../../test/cli.js';

describe('the command line', () => {
  it('suggests the nearest command, flag and engine, and exits 2', () => {
    for (const [args, hint] of [
      [['rnu'], 'run'],
      [['run', '--tagret', 'fast'], '--target'],
      [['run', '--target', 'qemu-modle'], 'qemu-model'],
      [['run', '--features', 'iomu'], 'iommu'],
    ] as const) {
      const { status, stderr } = mmiofuzz([...args]);
      expect(status).toBe(2);
      expect(stderr).toMatch(new RegExp(`did you mean "?${hint}`, 'i'));
    }
  });
});
