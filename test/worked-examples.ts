import { expect } from 'vitest';
import { openEngine } from '../src/engines/engine-table.js';
import { runOne } from '../src/engines/engine.js';
import { describeValue } from '../src/report/describe-step.js';
import { scenario } from './scenarios.js';

/** Such as `decode-error 0x11 | dev r0/1 dev w4/4=0xaa`: the status unless ok, the result, and the calls. */
function brief(step) {
  const calls = step.calls.map(({ region, op, offset, size, value, attrs }) => {
    const data = op === 'write' ? `=0x${value.toString(16)}` : '';
    const who = attrs ? `[${attrs.secure ? 'S' : ''}${attrs.requesterId ?? ''}]` : '';
    return `${region} ${op[0]}${offset.toString(16)}/${size}${data}${who}`;
  });
  const result = [step.status !== 'ok' && step.status, describeValue(step)].filter(Boolean).join(' ');
  return [result, calls.join(' ')].filter(Boolean).join(' | ');
}

/** Runs steps on an engine. Each comes with its outcome, worked out from the rule. */
export async function expectOutcomes(
  engineName: string,
  regions: object[],
  steps: [object, string][],
  rest = {},
) {
  const engine = await openEngine(engineName, 60_000);
  const result = await runOne(
    engine,
    scenario(
      regions,
      steps.map(([step]) => step),
      rest,
    ),
    60_000,
  );
  await engine.close();
  expect(result).not.toHaveProperty('failure');
  expect(result.steps.map(brief)).toEqual(steps.map(([, outcome]) => outcome));
}
