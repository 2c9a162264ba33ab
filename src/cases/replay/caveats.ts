// Warnings for a verdict on a case that came from a report: what was assumed, and what was not carried out.
import { traceSteps } from '../../fuzz/compare/trace.js';
import { plural } from '../../host/text.js';
import { isBackground } from '../board/landing.js';
import type { Case } from '../corpus/case-file.js';
import { verbIn } from '../import/conversation.js';
import { isGuessed } from '../import/script-scenario.js';
import { present, stepList } from '../wording.js';

const OTHERWISE = 'so the board may behave otherwise than in the report';

export function assumptionsOf({ scenario, imported }: Case): string[] {
  const isMapGuessed = scenario.regions.some(({ name }) => isGuessed(name));
  const assumed = present(
    isMapGuessed && 'a guessed map, with a device on each page that is touched, is right',
    ...(imported?.assumed ?? []),
  );
  return present(assumed.length > 0 && `this rests on assuming that ${assumed.join(', and that ')}`);
}

export const droppedCaveats = ({ imported }: Partial<Case>): string[] =>
  imported?.dropped?.length ? [`left out ${imported.dropped.join(', ')}, ${OTHERWISE}`] : [];

/** What the report has and no model carries out. */
export function omissionsOf(file: Partial<Case>): string[] {
  const { setup = [], control = [] } = file.board ?? {};
  const undone = [...setup, ...control.map(({ command }) => command)].filter((command) =>
    /^(clock|irq|set_irq|rtas)/.test(command),
  );
  const verbs = [...new Set(undone.map(verbIn))].join(', ');
  const onlyOnBoard = `${verbs} (${plural(undone.length, 'command')}) runs only on a real board, ${OTHERWISE}`;
  return present(...droppedCaveats(file), undone.length > 0 && onlyOnBoard);
}

/** For a verdict that is reached with no real board. */
export function caveatsOf(file: Case): string[] {
  const traces = (file.board ?? file.imported) ? Array.from(traceSteps(file.scenario)) : [];
  const missed = traces.flatMap(({ pieces }, step) =>
    pieces.length > 0 && pieces.every(({ place }) => isBackground(place.region?.name ?? 'io')) ? [step] : [],
  );
  const unmapped = missed.length > 0 && `nothing is mapped at ${stepList(missed)}`;
  return present(...assumptionsOf(file), ...omissionsOf(file), unmapped);
}
