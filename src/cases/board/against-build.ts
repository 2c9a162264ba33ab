import { referenceRules } from '../../../oracles/reference/reference-rules.js';
import { runByRules } from '../../../oracles/reference/run.js';
import type { FindingClass } from '../../fuzz/compare/divergence.js';
import type { PairSettings } from '../../fuzz/pair/engine-pair.js';
import type { QtestAccess } from '../../qemu/board/qtest-command.js';
import type { QtestReply } from '../../qemu/qtest-reply.js';
import { hex } from '../../scenario/bytes.js';
import { describeCrash } from '../corpus/crash.js';
import { brief, present, stepList } from '../wording.js';
import { outcomesOf } from './against-rules.js';
import type { BoardRun, BoardTrial, TracedRuns } from './board-trial.js';
import { commandsOf } from './script.js';

const MAX_CALLS = 8;

function valueSeen({ text }: QtestReply, access?: QtestAccess): string {
  if (!access) return '';
  return `gives ${brief(access.reply === 'value' ? text.replace(/^0x0+(?=.)/, '0x') : text)}`;
}

const statusSeen = ({ refusals }: QtestReply, access?: QtestAccess): string =>
  access && refusals.some(({ name }) => name !== '(null)') ? 'refuses it' : 'accepts it';

const irqsSeen = ({ irqs }: QtestReply): string =>
  irqs.map(({ line, raised }) => `${raised ? 'raises' : 'lowers'} IRQ ${line}`).join(', ') ||
  'changes no IRQ';

function callsSeen({ calls }: QtestReply, access?: QtestAccess): string {
  // A device's own DMA is in the trace too, and a subpage only passes the access on.
  const own = calls.filter(
    ({ addr, name }) =>
      access &&
      name !== 'subpage' &&
      addr > access.addr - 8n &&
      addr < access.addr + BigInt(access.length + 8),
  );
  const texts = own.slice(0, MAX_CALLS).map(({ op, addr, size }) => `${op}(${hex(addr)}, ${size})`);
  return `calls ${texts.join(' ') || 'nothing'}`;
}

/** What can be seen of a command. Region names change between releases, so none is in it. */
const ASPECTS = [
  ['value', valueSeen],
  ['status', statusSeen],
  ['state', irqsSeen],
  ['calls', callsSeen],
] as const;

/** Compares a board with the same board in another build. What differs between two runs of that build is noise. */
export async function againstBuild(
  run: BoardRun,
  oracleRuns: TracedRuns,
  names: PairSettings,
): Promise<BoardTrial> {
  const { scenario, script, replies } = run;
  const { replies: theirs, crash } = await oracleRuns(commandsOf(script));
  const rules = runByRules(referenceRules, scenario);
  const oracle = outcomesOf({ ...run, replies: theirs }, rules).given;
  const trial = {
    scenario,
    oracle,
    target: outcomesOf(run, rules).given,
    stepsCompared: scenario.steps.length,
  };
  // A set-up or control command is put at the step that follows it.
  const stepAt = (i: number): number =>
    script.slice(i).find(({ step }) => step !== undefined)?.step ?? scenario.steps.length - 1;
  const differing = (kind: FindingClass, i: number, what: string): BoardTrial => ({
    ...trial,
    divergence: { class: kind, consequences: [], step: stepAt(i) },
    account: `at ${brief(script[i]?.command ?? 'the end')}, ${what}`,
  });
  const noisy: number[] = [];
  for (const [i, old] of theirs.entries()) {
    const [reply, access] = [replies[i] as QtestReply, script[i]?.access];
    const aspects = (old.untraced ?? reply.untraced) ? ASPECTS.slice(0, 1) : ASPECTS;
    const [kind, seen] = aspects.find(([, seen]) => seen(old, access) !== seen(reply, access)) ?? [];
    if (!kind || !seen) continue;
    const again = (await oracleRuns(commandsOf(script), 1)).replies[i];
    if (again && seen(again, access) === seen(old, access))
      return differing(
        kind,
        i,
        `${names.oracle} ${seen(old, access)} and ${names.target} ${seen(reply, access)}`,
      );
    noisy.push(stepAt(i));
  }
  if (crash)
    return differing(
      'state',
      theirs.length,
      `${names.target} lives and ${names.oracle} ${describeCrash(crash)}`,
    );
  const warning = `${stepList(noisy)} could not be compared: two runs of ${names.oracle} differ there`;
  const stepsCompared = trial.stepsCompared - new Set(noisy).size;
  return { ...trial, stepsCompared, warnings: present(noisy.length > 0 && warning) };
}
