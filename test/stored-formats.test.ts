import { cpSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { readBaseline } from '../src/bench/baseline.js';
import { packagePath } from '../src/host/package-path.js';
import { mmiofuzz, scratchDir } from './cli.js';

const STORED = packagePath('test/fixtures/stored-v1');

function withStoredFiles(args: string[]) {
  const cwd = scratchDir();
  cpSync(STORED, cwd, { recursive: true });
  return mmiofuzz(args, { cwd });
}

describe('what users stored in version 1', () => {
  it('merges: a run, with its known findings and a sweep', () => {
    const { status, json } = withStoredFiles(['merge', 'run', '--sweep', 'sweep.json', '--json']);
    expect(
      json()
        .findings.map(({ signature }) => signature)
        .sort(),
    ).toEqual(['routing.read.past-end', 'routing.write.past-end']);
    expect(status).toBe(0);
  });

  it("merges: a board's run, with the group that was accepted of it", () => {
    const { status, json } = withStoredFiles([
      'merge',
      'board-run',
      '--known',
      'known-groups.json',
      '--json',
    ]);
    expect([status, json().groups]).toMatchObject([0, [{ id: 'board.reset.value.pl022', known: true }]]);
  });

  it('resumes', () => {
    expect(
      withStoredFiles([
        'run',
        '--resume',
        'run',
        '--runs',
        '5',
        '--workers',
        '1',
        '--no-sweep',
        '--json',
      ]).json(),
    ).toMatchObject({ seed: 3, scenarios: 5 });
  });

  it('replays: a finding and a corpus entry', () => {
    expect(withStoredFiles(['replay', 'run/findings/routing.read.past-end.json']).status).toBe(1);
    expect(withStoredFiles(['replay', 'corpus'])).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('ok      corpus/kept.json: diverges on qemu-model'),
    });
  });

  it('serves as input: a report and a benchmark baseline', () => {
    expect(withStoredFiles(['accept', 'run/report.json', '--reason', 'again']).stdout).toContain(
      '2 already there',
    );
    expect(
      readBaseline(`${STORED}/bench.json`, ['dma-64k']).timings.get('dma-64k')?.overFloor?.median,
    ).toBeGreaterThan(0);
  });
});
