import { parseScenario } from '../src/scenario/parse.js';

export const SYSTEM = { name: 'system', kind: 'container', size: '0x10000000000000000' };

export function scenario(regions: object[], steps: object[] = [], rest = {}) {
  return parseScenario({ version: 1, regions, steps, ...rest });
}

/** A device that allows any access and holds 00 11 22 … ff. */
export function device(fields = {}) {
  const valid = { min: 1, max: 8, unaligned: true };
  return { name: 'dev', kind: 'mmio', size: 16, valid, init: '00112233445566778899aabbccddeeff', ...fields };
}

/** A region mapped in {@link SYSTEM}, or as `fields` say. */
export function mapped(
  name: string,
  kind: string,
  offset: number | string,
  size: number | string,
  fields = {},
) {
  return { name, kind, parent: 'system', offset, size, ...fields };
}

export const read = (addr: number | string, size: number, fields = {}) => ({
  op: 'read',
  addr,
  size,
  ...fields,
});

export function write(addr: number | string, size: number, value: number | string, fields = {}) {
  return { op: 'write', addr, size, value, ...fields };
}

export const readBuffer = (addr: number | string, length: number) => ({ op: 'readBuffer', addr, length });
export const writeBuffer = (addr: number | string, data: string) => ({ op: 'writeBuffer', addr, data });
