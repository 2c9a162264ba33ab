// `--oracle qemu:OLD --target qemu:NEW` on a board: both builds run the board, and its devices' own answers are compared.
import { repeatableArguments } from '../../fuzz/boards/boards.js';
import { BoardChecker } from '../../fuzz/boards/checker.js';
import { TestBench } from '../../fuzz/boards/checks/bench.js';
import { evidenceOf } from '../../fuzz/boards/finding.js';
import { openingSteps } from '../../fuzz/boards/scripts/opening.js';
import type { Region } from '../../fuzz/boards/survey/regions.js';
import { surveyBoard, type BoardRequest } from '../../fuzz/boards/survey/survey.js';
import { groupBy } from '../../host/group-by.js';
import type { Audited, AuditProgress, BoardChange } from './audit.js';

/**
 * Runs each audited board on both builds, and gives the plainest change of each class for each device.
 * With `--all-boards`, a device is compared only on the board that it was tested on.
 */
export async function compareBuilds(
  audited: Audited[],
  request: Omit<BoardRequest, 'args'> & { oracle: string },
  onProgress: AuditProgress,
): Promise<{ changes: BoardChange[]; compared: number }> {
  const { target, oracle, setup = [], timeoutMs, writes } = request;
  const changes = new Map<string, BoardChange>();
  let compared = 0;
  for (const [args = [], here] of groupBy(audited, (one) => one.args)) {
    const named = (name: string): Audited | undefined => here.find((one) => one.declaration.name === name);
    const isWanted = ({ name }: Region): boolean => !here[0].boards || named(name) !== undefined;
    const { kinds } = await surveyBoard({ ...request, args }, { isWanted });
    const settings = { binary: target, args: repeatableArguments(args), setup, timeoutMs };
    const bench = new TestBench('builds', settings, oracle);
    const checker = new BoardChecker(bench);
    const places = kinds.flatMap((kind) => kind.instances.map((region) => ({ kind, region })));
    try {
      for (const [done, place] of places.entries()) {
        for (const proof of (await checker.check(openingSteps(place, writes), 1)).proofs) {
          const { name, space, base, spans } = proof.site?.region ?? place.region;
          const { class: kind, commands, got } = evidenceOf(proof);
          const key = JSON.stringify([args, proof.group.id, name]);
          const address = BigInt.asUintN(64, base + BigInt(spans[0]?.offset ?? 0));
          const shown = { commands: [...setup, ...commands], got, boards: named(name)?.boards };
          if (!changes.has(key))
            changes.set(key, { name, place: { space, address }, kind, path: 'dma', ...shown });
        }
        onProgress('Comparing', done + 1, places.length, 'region');
      }
    } finally {
      await bench.close();
    }
    compared += places.length;
  }
  return { compared, changes: [...changes.values()] };
}
