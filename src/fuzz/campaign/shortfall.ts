// A run that found nothing new passes only if it really looked.
import type { RunResults } from './state.js';

const percent = (part: number, whole: number): string => `${Math.floor((100 * part) / whole)}%`;

/** What kept the most cases from being compared. */
function chiefCause({ findings, oracleFailures, scenarios }: RunResults, noun: string): string {
  const of = (count: number): string =>
    `${count.toLocaleString('en-US')} of ${scenarios.toLocaleString('en-US')} ${noun}s`;
  const causes = [
    ...[...findings.values()].flatMap(({ count, example: { signature } }) => {
      const [, failure] = /^(?:board\.)?(crash|hang)\b/.exec(signature) ?? [];
      const verb = failure === 'crash' ? 'crashed' : 'hung';
      return failure ? { count, text: `the target ${verb} in ${of(count)} (${signature})` } : [];
    }),
    ...[...oracleFailures.values()].map(({ count, detail, refused }) => ({
      count,
      text: `${refused ? 'the glue refused' : 'the oracle gave no outcome for'} ${of(count)} (${detail.split('\n', 1).join()})`,
    })),
  ];
  return (
    causes.sort((a, b) => b.count - a.count)[0]?.text ??
    'accepted divergences left the engines in different states, so later steps got no verdict'
  );
}

/** Why most of the work was not done, if it was not. Time counts only in a run that ends by the clock. */
export function workNotDone(work: RunResults, noun: string, isTimed: boolean): string | undefined {
  const { steps, accesses, workedMs, stalledMs } = work;
  if (steps === 0) return 'the run ended before anything was compared';
  if (accesses < steps / 2)
    return `only ${percent(accesses, steps)} of the steps were compared: ${chiefCause(work, noun)}`;
  if (isTimed && stalledMs > workedMs / 2)
    return `${percent(stalledMs, workedMs)} of the time went on waiting for hangs: ${chiefCause(work, noun)}`;
  return undefined;
}
