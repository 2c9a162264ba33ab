import { describe, expect, it } from 'vitest';
import { device, read, scenario } from '../../../test/scenarios.js';
import { HarnessError } from '../../scenario/errors.js';
import { Nonsense } from '../protocol/messages.js';
import { decodeGreeting, decodeResult } from './decode-answer.js';

const line = (...parts: string[]) => parts.join('').replaceAll(' ', '');
const hexOf = (text: string) => Buffer.from(text).toString('hex');

const oneLoad = (cpuEndian = 'little') => scenario([device()], [read(2, 2)], { cpuEndian });
const CALL = '01 00000000 0200000000000000 02 2233000000000000 01 0700';
const outcome = (status: string) => line('01', CALL, '00', status, '2233');

it('reads a greeting', () => {
  expect(decodeGreeting(line('00 0b0102 01 00100000 2f'))).toEqual({
    release: '11.1.2',
    endian: 'big',
    pageSize: 4096,
    addressBits: 47,
  });
});

describe('an outcome', () => {
  it.each([
    ['little', 0x3322n],
    ['big', 0x2233n],
  ])('has its calls, and the value that a %s-endian CPU sees', (cpuEndian, value) => {
    const attrs = { secure: true, requesterId: 7 };
    const calls = [{ region: 'dev', op: 'read', offset: 2n, size: 2, value: 0x3322n, attrs }];
    expect(decodeResult(outcome('00'), oneLoad(cpuEndian))).toEqual({
      steps: [{ status: 'ok', value, calls }],
    });
  });

  it.each([
    ['01', 'device-error'],
    ['02', 'decode-error'],
    ['04', 'access-error'],
    ['10', 'error-16'],
  ])('gives MemTxResult %s as %s', (bits, status) => {
    expect(decodeResult(outcome(bits), oneLoad())).toMatchObject({ steps: [{ status }] });
  });

  it('is never made of an answer that is cut short, or of another kind', () => {
    const whole = outcome('00');
    for (let length = 0; length < whole.length; length++)
      expect(() => decodeResult(whole.slice(0, length), oneLoad())).toThrow(Nonsense);
    expect(() => decodeResult(line('00 0b0102 01 00100000 2f'), oneLoad())).toThrow(Nonsense);
    expect(() => decodeGreeting(whole)).toThrow(Nonsense);
  });
});

it.each([
  ['06 00', 'was killed by SIGABRT'],
  ['00 01', 'exited with status 1'],
])("gives a crash with QEMU's last words", (ending, fate) => {
  expect(decodeResult(line('02', ending, '00 00', hexOf('f: Assertion failed.')), oneLoad())).toMatchObject({
    failure: 'crash',
    detail: `${fate}\nf: Assertion failed.`,
  });
});

it("tells the probe's own refusal from a crash", () => {
  expect(() => decodeResult(line('03', hexOf('no memory')), oneLoad())).toThrow(
    new HarnessError('the probe cannot work in this QEMU: no memory'),
  );
});
