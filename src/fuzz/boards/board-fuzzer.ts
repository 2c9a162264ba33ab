// A board as a subject, in a worker. A script is a function of the survey, the seed and its number.
import { basename } from 'node:path';
import { BroadcastChannel } from 'node:worker_threads';
import type { RunSettings } from '../campaign/settings.js';
import type { Fuzzer, OpenFuzzer } from '../subject.js';
import { repeatableArguments } from './boards.js';
import { BoardChecker } from './checker.js';
import { TestBench } from './checks/bench.js';
import { evidenceOf, type BoardFinding } from './finding.js';
import { Investigations, type Proof } from './investigations.js';
import { scriptAt } from './scripts/script-at.js';
import { isAccess } from './scripts/step.js';
import type { BoardRequest, BoardSurvey } from './survey/survey.js';

const binaryOf = (engine: string): string => engine.slice('qemu:'.length);

export function boardRequestOf({ board, target, oracle, timeoutMs }: RunSettings): BoardRequest {
  const hasOracle = oracle !== 'reference';
  return {
    args: [],
    ...board,
    target: binaryOf(target),
    oracle: hasOracle ? binaryOf(oracle) : undefined,
    timeoutMs,
  };
}

/** A region's first scripts look into one signature of each group, so that every device has its turn soon. */
const quotaIn = (round: number): number => 2 ** Math.floor(round / 2);

export const openFuzzer: OpenFuzzer = (settings, { shouldStop }) => {
  const [request, survey] = [boardRequestOf(settings), settings.survey as BoardSurvey];
  const { target, oracle, across, timeoutMs } = request;
  const [check, args] = [
    across ?? (oracle === undefined ? 'crash' : 'builds'),
    repeatableArguments(request.args),
  ] as const;
  const bench = new TestBench(check, { binary: target, args, timeoutMs }, oracle);
  // A run of so many scripts must give the same examples and counts with any number of workers, so each works alone.
  const workers = settings.runs === undefined ? new BroadcastChannel(settings.outDir) : undefined;
  const checker = new BoardChecker(bench, shouldStop, new Investigations(workers));
  const findings = new WeakMap<Proof, BoardFinding>();

  const findingOf = (proof: Proof, index: number): BoardFinding => {
    const { signature, group, minimal, flaky, site } = proof;
    const { name: region = '(none)', device = 'board' } = site?.region ?? {};
    const where = { check, region, device, binary: basename(target), args };
    if (!findings.has(proof))
      findings.set(proof, { signature, group, index, minimal, flaky, ...where, ...evidenceOf(proof) });
    return findings.get(proof) as BoardFinding;
  };

  const fuzzer: Fuzzer<BoardFinding> = {
    async *fuzzBatch(index) {
      if (shouldStop()) return;
      const { steps, round } = scriptAt(survey, across, settings.seed, index);
      const { proofs, accesses, deviceAccesses } = await checker.check(steps, quotaIn(round));
      // A script that was not looked into must not count as clean. A resumed run takes it again.
      if (checker.gaveUp && proofs.every((proof) => findings.has(proof))) return;
      const found = proofs.map((proof) => findingOf(proof, index));
      yield { index, steps: steps.filter(isAccess).length, accesses, deviceAccesses, findings: found };
    },
    close() {
      workers?.close();
      return bench.close();
    },
  };
  return Promise.resolve(fuzzer);
};
