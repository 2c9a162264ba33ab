import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { openCase } from '../cases/open-case.js';
import { exitOnSignals } from '../host/signals.js';
import { StatusLine } from '../report/status-line.js';
import { plural, printable } from '../host/text.js';
import { HarnessError, InputError } from '../scenario/errors.js';
import type { Profile } from '../scenario/profile.js';
import type { Scenario } from '../scenario/scenario.js';
import {
  ACCESS_WORKLOADS,
  mixCallSites,
  scenarioWorkload,
  type Peers,
  type WorkloadMaker,
} from './access-workloads.js';
import { BENCH_VERSION, FLOOR_VERSION, judge, ratioIn, readBaseline, type Verdict } from './baseline.js';
import { obstacleTo, type Workload } from './contender.js';
import { buildCExample } from './contenders/c-example.js';
import { startQemu } from './contenders/qemu.js';
import { loadRp2040js } from './contenders/rp2040js.js';
import { MAP_WORKLOADS } from './map-workloads.js';
import { measure, type WorkloadResult } from './measure.js';
import { loadsAndStores } from './stream.js';
import { Target } from './target/target.js';
import { trafficOn } from './traffic.js';

const WORKLOADS = { ...ACCESS_WORKLOADS, ...MAP_WORKLOADS };
export const WORKLOAD_NAMES = Object.keys(WORKLOADS);

export interface BenchOptions {
  only?: string[];
  rounds: number;
  baseline?: string;
  /** A binary, or `false` for none. Without it, and without a target, one is looked for on the PATH. */
  qemu?: string | false;
  /** A user's bus, which then takes the place of the peers, and of `fast` in the baseline. */
  target?: string;
  profile?: Profile;
  /** A file whose map is timed, and whose steps are not. */
  map?: string;
}

/** What `--json` prints, and `--baseline` reads. */
export interface BenchReport extends Verdict {
  version: number;
  floorVersion: number;
  machine: string;
  target?: string;
  rounds: number;
  notes: string[];
  workloads: WorkloadResult[];
}

type Named = [name: string, Scenario];

function fileScenarios(
  paths: string[],
  map: string | undefined,
  target: Target | undefined,
  notes: string[],
  status: StatusLine,
): Named[] {
  const open = (path: string): Scenario =>
    openCase(path, { say: (line) => status.note(printable(line)) }).scenario;
  const randomOn = (path: string, scenario: Scenario): Named[] => {
    const named = trafficOn(scenario, target?.limits);
    if (named.length === 0)
      throw new InputError(`${path}: has no device, RAM or ROM in the root's space to time`);
    return named.map(([kind, drawn]) => [`${path}:${kind}`, drawn]);
  };
  const ofFiles = paths.flatMap((path): Named[] => {
    const scenario = open(path);
    const timed = loadsAndStores(scenario).length;
    const skipped = scenario.steps.length - timed;
    if (skipped > 0)
      notes.push(
        `${path}: left out ${plural(skipped, 'step')}; only loads and stores in the root's space are timed.`,
      );
    return timed > 0 ? [[path, scenario]] : randomOn(path, scenario);
  });
  return map === undefined ? ofFiles : [...ofFiles, ...randomOn(map, open(map))];
}

async function findPeers(notes: string[]): Promise<Peers> {
  const dir = mkdtempSync(join(tmpdir(), 'mmiofuzz-bench-'));
  process.once('exit', () => rmSync(dir, { recursive: true, force: true }));
  const peers = { rp2040js: await loadRp2040js(), cProgram: buildCExample(dir) };
  if (!peers.rp2040js)
    notes.push('rp2040js is left out: it is not installed ("npm install --no-save rp2040js").');
  if (!peers.cProgram) notes.push('The C example is left out: no working C compiler (set CC).');
  return peers;
}

async function dropQemuIfUnfit(workload: Workload, notes: string[]): Promise<void> {
  const obstacle = await obstacleTo(workload, 'qemu');
  if (obstacle === undefined) return;
  notes.push(`QEMU is left out of ${workload.name}: ${obstacle}`);
  workload.contenders = workload.contenders.filter(({ name }) => name !== 'qemu');
}

/** The workloads that the target can do. The others are named in a note for each reason. */
async function withinReach(target: Target, workloads: Workload[], notes: string[]): Promise<Workload[]> {
  const kept: Workload[] = [];
  const leftOut = new Map<string, string[]>();
  for (const workload of workloads) {
    const obstacle =
      workload.unit === 'access'
        ? await obstacleTo(workload, 'target')
        : 'only its loads and stores are timed';
    if (obstacle === undefined) kept.push(workload);
    else leftOut.set(obstacle, [...(leftOut.get(obstacle) ?? []), workload.name]);
  }
  const lines = [...leftOut].map(([obstacle, names]) => `Left out ${names.join(', ')}: ${obstacle}`);
  if (kept.length === 0)
    throw new HarnessError(
      [
        `${target.name} can do none of the workloads. If its map is fixed, give that with --map.`,
        ...lines,
      ].join('\n'),
    );
  if (!target.features.has('tree') && kept.some(({ name }) => name in ACCESS_WORKLOADS))
    notes.push('The target has no "tree", so each workload has one device, at address 0.');
  notes.push(...lines);
  return kept;
}

/** Times the scenarios at `paths` and the map of `options`, or else the built-in workloads. */
export async function bench(paths: string[], options: BenchOptions): Promise<BenchReport> {
  const { rounds, map } = options;
  if (options.profile && options.target === undefined) throw new InputError('--profile needs --target');
  const target = options.target === undefined ? undefined : new Target(options.target, options.profile);
  const hasFiles = paths.length > 0 || map !== undefined;
  const names = options.only ?? (hasFiles ? [] : Object.keys(target ? ACCESS_WORKLOADS : WORKLOADS));
  const hasAccesses = hasFiles || names.some((name) => name in ACCESS_WORKLOADS);
  const notes: string[] = [];
  const status = new StatusLine();
  const peers: Peers = { target };
  exitOnSignals();
  try {
    await target?.start();
    const files = fileScenarios(paths, map, target, notes, status);
    const allNames = [...names, ...files.map(([name]) => name)];
    const baseline =
      options.baseline === undefined
        ? undefined
        : readBaseline(options.baseline, allNames, target ? 'target' : 'fast');
    if (names.length > 0 && !target) Object.assign(peers, await findPeers(notes));
    const { qemu: binary = target && false } = options;
    if (hasAccesses && binary !== false) peers.qemu = await startQemu(binary, notes);
    const { qemu } = peers;

    if (hasAccesses) await mixCallSites(peers);
    let made = [
      ...names.map((name) => (WORKLOADS[name] as WorkloadMaker)(name, peers)),
      ...files.map(([name, scenario]) => scenarioWorkload(name, scenario, { qemu, target })),
    ];
    if (target) made = await withinReach(target, made, notes);
    for (const workload of made) await dropQemuIfUnfit(workload, notes);
    const workloads = await measure(made, rounds, (round) =>
      status.update(() => (round < 0 ? 'warming up' : `round ${round + 1} of ${rounds}`)),
    );
    for (const result of workloads) result.baseline = baseline && ratioIn(baseline, result.name);
    const verdict = baseline ? judge(workloads, baseline, notes) : { regressions: [] };
    const machine = `${cpus()[0]?.model ?? process.arch}, ${plural(availableParallelism(), 'core')}, Node ${process.versions.node}${qemu ? `, QEMU ${qemu.release}` : ''}`;
    return {
      version: BENCH_VERSION,
      floorVersion: FLOOR_VERSION,
      machine,
      target: target?.name,
      rounds,
      notes,
      ...verdict,
      workloads,
    };
  } finally {
    status.clear();
    await peers.qemu?.close();
    await target?.close();
  }
}
