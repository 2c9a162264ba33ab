import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { scratchDir, scratchFile } from '../../../test/cli.js';
import { InputError } from '../../scenario/errors.js';
import { accept } from './accept.js';
import { entryFor, loadKnown, noLongerSeen, parseKnown, reasonFor } from './known-file.js';
import { acceptablesIn, parseAcceptables } from '../../run/acceptables.js';

const wanting = (reason, ...signatures) =>
  signatures.map((signature) => ({ entry: { signature, reason }, picked: false }));

const COMMENTED = `// café
{ "version": 1, "known": [
  { "signature": "value.read", "reason": "old" }, // see the list
] }
`;

describe('the known-findings file', () => {
  it('reads back whatever was accepted', () => {
    const text = fc
      .string({ unit: 'binary', minLength: 1 })
      .map((value) => `x${value.replaceAll('\ufffd', '')}x`);
    fc.assert(
      fc.property(fc.array(fc.tuple(text, text), { minLength: 1, maxLength: 4 }), (entries) => {
        const path = join(scratchDir(), 'known.json');
        for (const [signature, reason] of entries)
          accept(path, [{ entry: { signature, reason }, picked: true }]);
        const reasons = [...loadKnown(path)].map(([key, { reason }]) => [key, reason]);
        expect(new Map(reasons)).toEqual(new Map(entries));
      }),
      { seed: 1, numRuns: 40 },
    );
  });

  it('gives a result or a clean error for any JSON', () => {
    const any = fc.jsonValue({ maxDepth: 2 });
    const near = fc.record({
      version: fc.constant(1),
      known: fc.array(fc.record({ signature: any, reason: any })),
    });
    fc.assert(
      fc.property(fc.oneof(any, near, fc.record({ finding: any, findings: any })), (json) => {
        for (const parse of [parseKnown, parseAcceptables]) {
          try {
            parse(json);
          } catch (error) {
            expect(error).toBeInstanceOf(InputError);
          }
        }
      }),
      { seed: 1, numRuns: 300 },
    );
  });

  it('keeps comments, and reasons that were not picked for a change', () => {
    const path = scratchFile('known.json', COMMENTED);
    expect(accept(path, wanting('new', 'value.read', 'state.write'))).toEqual({
      added: ['state.write'],
      updated: [],
      narrowed: [],
    });
    expect(readFileSync(path, 'utf8')).toMatch(/^\/\/ café\n[^]*"old" }, \/\/ see the list\n/);
  });

  it('reads a comment in a legacy code page, but will not rewrite it', () => {
    const bytes = Buffer.from(COMMENTED, 'latin1');
    const path = scratchFile('known.json', bytes);
    expect(reasonFor(loadKnown(path), 'value.read')).toBe('old');
    expect(() => accept(path, wanting('new', 'state.write'))).toThrow('save the file as UTF-8');
    expect(readFileSync(path)).toEqual(bytes);
  });

  it.each([
    [{ version: 2, later: true }, 'reads version 1, not 2'],
    [{ version: 1, known: [{ signature: 'a', reason: ' ' }] }, 'known[0].reason: must not be empty'],
    [{ version: 1, known: [{ signature: 'a', reson: 'b' }] }, 'did you mean "reason"'],
    [{ version: 1, known: Array(2).fill({ signature: 'a', reason: 'b' }) }, '"a" is listed twice'],
  ])('refuses %j', (json, cause) => {
    expect(() => loadKnown(scratchFile('known.json', json))).toThrow(cause);
  });

  it('reads null for a field that is not set, and a quoted version', () => {
    const known = [{ signature: 'a', like: null, group: null, reason: 'why' }];
    expect(loadKnown(scratchFile('known.json', { version: '1', known })).get('a').reason).toBe('why');
  });

  it('lets a signature accept the cause that bears it and documented departures, but no second bug', () => {
    const known = parseKnown({ version: 1, known: [{ signature: 'value.read', reason: 'old' }] });
    const found = (id, departures) => ({ signature: 'value.read', group: { id, departures } });
    expect(entryFor(known, found('bug.ram.1'), 'value.read')?.reason).toBe('old');
    expect(entryFor(known, found('past-end', ['past-end']), 'value.read.past-end')?.reason).toBe('old');
    expect(entryFor(known, found('bug.rom.2', []), 'value.read.bug.rom.2')).toBeUndefined();
  });

  it('has each tool speak only of its own signatures that it did not see', () => {
    const known = new Map(
      ['a', 'b', 'audit.a', 'audit.b'].map((signature) => [signature, { signature, reason: 'why' }]),
    );
    expect(noLongerSeen(known, ['a'], 'run')).toEqual([['b', 'why']]);
    expect(noLongerSeen(known, ['audit.a'], 'audit')).toEqual([['audit.b', 'why']]);
  });
});

describe('what accept takes', () => {
  it("is a signature, a group's id, a finding's file or a report", () => {
    expect(acceptablesIn('value.read').items).toEqual([{ signatures: ['value.read'] }]);
    for (const group of ['narrow-access', 'bug.alias.3f2a', 'fixed.past-end'])
      expect(acceptablesIn(group).items).toMatchObject([{ group }]);
    expect(acceptablesIn(scratchFile('f.json', { finding: { signature: 'a', group: 'g' } }))).toEqual({
      items: [{ group: 'g', signatures: ['a'] }],
      wholesale: false,
    });
    const findings = [{ signature: 'a' }];
    expect(acceptablesIn(scratchFile('r.json', { findings }))).toEqual({
      items: [{ signatures: ['a'] }],
      wholesale: true,
    });
    const groups = [{ id: 'g', title: 'T', signatures: ['a'] }];
    expect(acceptablesIn(scratchFile('r.json', { findings, groups })).items).toEqual([
      { group: 'g', title: 'T', signatures: ['a'] },
    ]);
  });

  it.each(['reports/nigth', 'value.read.json', 'valeu.read', 'narow-access'])(
    'is not the mistyped %s',
    (argument) => {
      expect(() => acceptablesIn(argument)).toThrow('neither a file nor a signature');
    },
  );
});
