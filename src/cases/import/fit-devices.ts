import { referenceRules } from '../../../oracles/reference/reference-rules.js';
import { runByRules } from '../../../oracles/reference/run.js';
import { MODELS } from '../../engines/rules-engine.js';
import { traceSteps } from '../../fuzz/compare/trace.js';
import { sameBytes, type Bytes } from '../../scenario/bytes.js';
import { sameCallShapes, type Call } from '../../scenario/outcome.js';
import type { DeviceRegion, DeviceSpec } from '../../scenario/region.js';
import { withDevices, type Scenario } from '../../scenario/scenario.js';
import type { AccessStep, Step } from '../../scenario/step.js';

/** `init` starts at offset 0, so contents further in than this would bloat the file. */
const MAX_INIT_BYTES = 0x10000;

/** Steps that ran on a fresh board, and what each read gave. */
export interface Readings {
  steps: readonly Step[];
  gave: readonly (Bytes | undefined)[];
}

/** For each step, the calls that the rules make if QEMU makes others, and nothing if it makes the same. */
export function callsThatQemuMisses(scenario: Scenario): (readonly Call[] | undefined)[] {
  const qemu = runByRules(MODELS['qemu-model'].rules, scenario).steps;
  return runByRules(referenceRules, scenario).steps.map(({ calls }, index) =>
    sameCallShapes(calls, qemu[index]?.calls ?? []) ? undefined : calls,
  );
}

/** What each device held at first. Only a read that QEMU dispatches rightly, of bytes not yet written, is evidence. */
function contentsFrom(
  scenario: Scenario,
  readings: readonly Readings[],
): Map<string, (number | undefined)[]> {
  const contents = new Map<string, (number | undefined)[]>();
  for (const { steps, gave } of readings) {
    const missed = gave.some(Boolean) ? callsThatQemuMisses({ ...scenario, steps }) : [];
    const written = new Set<string>();
    let index = 0;
    for (const { step, transactions } of traceSteps({ ...scenario, steps })) {
      const data = missed[index] ? undefined : gave[index];
      index++;
      for (const { op, region, offset, addr, bytes } of transactions) {
        const held = contents.get(region.name) ?? [];
        contents.set(region.name, held);
        for (let i = 0, at = Number(offset); i < bytes.length && at < MAX_INIT_BYTES; i++, at++) {
          const byte = data?.[Number(addr - (step as AccessStep).addr) + i];
          if (op === 'write') written.add(`${at} ${region.name}`);
          else if (byte !== undefined && !written.has(`${at} ${region.name}`)) held[at] ??= byte;
        }
      }
    }
  }
  return contents;
}

/** Likeliest first. A callback that takes only one size is mostly a `switch` on the offset. */
function behavioursOf({ impl }: DeviceRegion): DeviceSpec[] {
  if (impl.min < 2) return [{ type: 'memory' }];
  const registers = (['exact', 'index'] as const).map((decode) => ({
    type: 'registers' as const,
    width: impl.min,
    decode,
  }));
  return impl.min === (impl.max || 4)
    ? [...registers, { type: 'memory' }]
    : [{ type: 'memory' }, ...registers];
}

/** For each device, how many of the observed reads the QEMU model gets right. */
function scoresOf(scenario: Scenario, gave: Readings['gave']): Map<string, number> {
  const scores = new Map<string, number>();
  if (!gave.some(Boolean)) return scores;
  runByRules(MODELS['qemu-model'].rules, scenario).steps.forEach(({ calls: [call], data }, index) => {
    if (call && data && sameBytes(data, gave[index]))
      scores.set(call.region, (scores.get(call.region) ?? 0) + 1);
  });
  return scores;
}

/** Gives each touched device the contents, and the behaviour, that best explain what the steps and some probes read. */
export function fitDevices(
  scenario: Scenario,
  accesses: readonly { gave?: Bytes }[],
  probes?: Readings,
): Scenario {
  const gave = accesses.map((access) => access.gave);
  const contents = contentsFrom(scenario, [{ steps: scenario.steps, gave }, ...(probes ? [probes] : [])]);
  const filled = withDevices(scenario, ({ name }) => {
    const init = Array.from(contents.get(name) ?? [], (byte) => byte ?? 0);
    return { init: init.slice(0, init.findLastIndex(Boolean) + 1) };
  });
  const withChoice = (choiceFor: (name: string) => number): Scenario =>
    withDevices(filled, (region) =>
      contents.has(region.name)
        ? { device: behavioursOf(region)[choiceFor(region.name)] ?? region.device }
        : undefined,
    );
  const alternatives = [0, 1, 2].map((choice) => withChoice(() => choice));
  const scores = alternatives.map((alternative) => scoresOf(alternative, gave));
  return withChoice((name) => {
    const own = scores.map((byName) => byName.get(name) ?? 0);
    return own.indexOf(Math.max(...own));
  });
}
