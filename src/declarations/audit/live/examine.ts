// The audit's use of the board fuzzer: the same survey, checker and reducer, on scripts that try each register in turn.
import { SCREENING_TIMEOUT_MS } from '../../../fuzz/boards/boards.js';
import { BoardChecker } from '../../../fuzz/boards/checker.js';
import type { Proof } from '../../../fuzz/boards/investigations.js';
import { TestBench } from '../../../fuzz/boards/checks/bench.js';
import { fatalSteps } from '../../../fuzz/boards/scripts/opening.js';
import { readsInEverySize, rewrites, writesInEverySize } from '../../../fuzz/boards/scripts/relations.js';
import type { Place, Step } from '../../../fuzz/boards/scripts/step.js';
import { byKind } from '../../../fuzz/boards/survey/regions.js';
import { surveyRegisters, type RegionKind } from '../../../fuzz/boards/survey/registers.js';
import { groupBy } from '../../../host/group-by.js';
import type { BoardSettings } from '../../../qemu/board/live-board.js';
import type { Audited, AuditFinding } from '../audit.js';
import { judge } from '../verdict/judge.js';
import { confirm } from './confirm.js';
import { findingOf } from './live-findings.js';
import { acceptedSizes, type LiveRegion } from './live-region.js';

/** Of each rule, one contradiction that loses a value and one that makes one up. */
const QUOTA = 2;

interface Tested {
  live: LiveRegion;
  proofs: Proof[];
  cutShort: boolean;
}

/** Runs the scripts for the instances of one device. What the first has shown costs nothing more for the others. */
async function test(
  bench: TestBench,
  kind: RegionKind,
  instances: LiveRegion[],
  writes: boolean,
): Promise<Tested[]> {
  const checker = new BoardChecker(bench);
  const all = instances.map((live): Tested => ({ live, proofs: [], cutShort: kind.fragile }));
  const accepted = acceptedSizes(instances[0] as LiveRegion);
  const sizes = accepted.filter((size) => kind.sizes.includes(size));
  const placeOf = ({ live }: Tested): Place => ({ kind, region: live.region });
  const run = async (steps: Step[], tested: Tested[]): Promise<void> => {
    const { proofs, cutShort } = await checker.check(steps, QUOTA);
    for (const one of tested) one.cutShort ||= cutShort;
    for (const proof of proofs)
      (tested.find(({ live }) => live.region === proof.site?.region) ?? tested[0])?.proofs.push(proof);
  };
  for (const one of all) {
    await run(fatalSteps(placeOf(one)), [one]);
    await run(readsInEverySize(placeOf(one), sizes), [one]);
    if (writes) await run(rewrites(placeOf(one), sizes, await bench.dialect()), [one]);
  }
  // In one script, since a write beyond one instance's registers may set up the crash of the next.
  if (writes)
    await run(
      all.flatMap((one) => writesInEverySize(placeOf(one), accepted)),
      all,
    );
  return all;
}

/** One for each way of dying, and for each rule. A contradiction with no excuse stands for those that have one. */
function findingsOf({ live, proofs }: Tested): AuditFinding[] {
  const isLoss = ({ sighting }: Proof): boolean => sighting.contradiction?.expected !== 0n;
  const ranked = [...new Set(proofs)].sort(
    (a, b) => +Boolean(a.excuse) - +Boolean(b.excuse) || +isLoss(b) - +isLoss(a),
  );
  return [...groupBy(ranked, ({ group }) => group.id).values()].map(([proof]) => findingOf(live, proof));
}

/** What the declaration says and what the board showed. A wrong value that the declaration foretells is one finding. */
async function audited(bench: TestBench, kind: RegionKind | undefined, tested: Tested): Promise<Audited> {
  const { declaration, device, region } = tested.live;
  const { verdicts, ...judgement } = judge(declaration);
  const findings = findingsOf(tested);
  for (const verdict of verdicts) {
    // The declaration asks QEMU to widen narrow reads, so a callback that logs one has not refused it on purpose.
    const seen = findings.findIndex(
      ({ rule, excuse }) =>
        rule === 'narrow-read' && excuse !== 'bus-error' && verdict.rule === 'narrow-offset',
    );
    const { live, habit: callbacks } = findings[seen] ?? {};
    if (seen < 0) findings.push(await confirm(bench, tested.live, verdict, kind));
    else findings[seen] = { ...verdict, certainty: 'proven', depends: [], wrongValue: true, live, callbacks };
  }
  const { binary, args, setup = [] } = bench.target.settings;
  for (const { live } of findings)
    if (live?.commands.length)
      Object.assign(live, { qemu: [binary, ...args], commands: [...setup, ...live.commands] });
  const cutShort = tested.cutShort || undefined;
  return { declaration, device, type: region.device, args, findings, ...judgement, cutShort };
}

/** The instances of each device. */
function byDevice(regions: readonly LiveRegion[]): LiveRegion[][] {
  return byKind(regions.map(({ region }) => region)).flatMap((kind) => {
    const ofKind = regions.filter(({ region }) => kind.includes(region));
    return [...groupBy(ofKind, ({ device }) => device).values()];
  });
}

/** Tests each region of a board against itself. */
export async function examine(
  settings: BoardSettings,
  regions: readonly LiveRegion[],
  writes: boolean,
  onRegion: () => void,
): Promise<Audited[]> {
  const bench = new TestBench('relations', settings);
  const boards = { board: bench.target, writes, trace: true, timeoutMs: SCREENING_TIMEOUT_MS };
  const results = new Map<LiveRegion, Audited>();
  try {
    for (const instances of byDevice(regions)) {
      const places = instances.map(({ region }) => region);
      const kind = instances[0]?.reacts ? await surveyRegisters(boards, places) : undefined;
      const untested = instances.map((live) => ({ live, proofs: [], cutShort: false }));
      for (const tested of kind ? await test(bench, kind, instances, writes) : untested) {
        results.set(tested.live, await audited(bench, kind, tested));
        onRegion();
      }
    }
    return regions.flatMap((region) => results.get(region) ?? []);
  } finally {
    await bench.close();
  }
}
