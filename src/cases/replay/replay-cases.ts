import { dirname } from 'node:path';
import { EnginePair } from '../../fuzz/pair/engine-pair.js';
import { alignColumns, plural, printable } from '../../host/text.js';
import { HarnessError, InputError } from '../../scenario/errors.js';
import { replayBoardFinding } from '../board-finding.js';
import { readCaseText, type CaseText } from '../case-text.js';
import { checkCase } from '../corpus/check-case.js';
import { entryName, filesIn, isFolder, SHIPPED_CORPUS } from '../corpus/entries.js';
import { builtInEnginesOf } from '../corpus/expectations.js';
import { obstacleTo } from '../corpus/merging.js';
import { isGuessed } from '../import/script-scenario.js';
import { attemptsOf, offBoard, type Account, type CaseFile, type CaseOptions } from '../open-case.js';
import { boardFlags } from '../wording.js';
import { judgeAttempt } from './board-verdict.js';
import { engineSettings, namesAnEngine, tryFile } from './case-runner.js';
import { caveatsOf, omissionsOf } from './caveats.js';
import {
  checkedResult,
  comparedResult,
  recordedCrashLines,
  skippedResult,
  withCaveats,
  type ReplayResult,
} from './replay-results.js';

/** In a bisection, a build that cannot run a case is skipped. */
type ReplayOptions = CaseOptions & { bisect?: boolean };

interface Item {
  text: CaseText;
  /** The user did not pick it out, so an engine that cannot run it is no error. */
  fromFolder: boolean;
}

const WORDS: Record<ReplayResult['result'], string> = {
  'as-expected': 'as expected',
  unexpected: 'not as expected',
  agree: 'in agreement',
  diverge: 'diverging',
  survives: 'no longer crashing',
  skipped: 'skipped',
  unjudged: 'not judged',
};

function itemsOf(words: readonly string[]): Item[] {
  return (words.length > 0 ? words : [SHIPPED_CORPUS]).flatMap((word) => {
    const fromFolder = isFolder(word);
    const paths = fromFolder ? filesIn(word) : [word];
    if (paths.length === 0) throw new InputError(`${word}: the folder holds no .json file`);
    return paths.map((path) => ({ text: readCaseText(path), fromFolder }));
  });
}

export function listCases(words: readonly string[], options: CaseOptions): Account {
  const entries = itemsOf(words)
    .flatMap(({ text }) => offBoard(text, options))
    .map(({ path, scenario, expectations }) => ({
      name: entryName(path),
      file: path,
      title: scenario.title,
      source: scenario.source,
      divergesOn: expectations.flatMap(({ engines, diverges }) => (diverges ? engines : [])),
    }));
  const rows = entries.map(({ name, title = '', divergesOn }) =>
    [name, `${title}${divergesOn.length > 0 ? ` [${divergesOn.join(', ')}]` : ''}`].map(printable),
  );
  return { text: alignColumns(rows).join('\n'), json: { entries } };
}

const labelOf = (path: string): string => (dirname(path) === SHIPPED_CORPUS ? entryName(path) : path);

async function replayOne(file: CaseFile, fromFolder: boolean, options: ReplayOptions): Promise<ReplayResult> {
  const { path, expectations } = file;
  const label = labelOf(path);
  const recorded = file.imported?.crash;
  if (file.scenario.steps.length === 0) {
    if (fromFolder) return skippedResult(label, 'it has no steps');
    throw new HarnessError(`${path}: has no steps, so nothing was compared`);
  }
  const unchecked = recorded ? recordedCrashLines(file, recorded) : [];
  if (!namesAnEngine(options) && builtInEnginesOf(expectations).length > 0) {
    const checks = await checkCase(file, path, options.engines.timeoutMs);
    return withCaveats(checkedResult(label, checks), unchecked);
  }
  const [whatIsRecorded, ...howToCheck] = unchecked;
  if (!namesAnEngine(options) && whatIsRecorded)
    return withCaveats(skippedResult(label, whatIsRecorded), [...howToCheck, ...omissionsOf(file)]);
  const settings = engineSettings(file, options);
  return EnginePair.using(settings, async (pair) => {
    const obstacle = fromFolder || options.bisect ? obstacleTo(pair, file.scenario) : undefined;
    if (obstacle !== undefined) return skippedResult(label, obstacle);
    const compared = comparedResult(label, file, await tryFile(pair, file), settings, false);
    const warnings = [...unchecked, ...caveatsOf(file)];
    if (compared.result !== 'agree' || namesAnEngine(options) || !file.pasted || !file.board?.binary)
      return withCaveats(compared, warnings);
    const advice = `its board was not run; use "mmiofuzz reproduce", or add ${boardFlags(file.board)}`;
    // With no map, no declaration and no reply to go by, the model had nothing of the real device.
    const isBlind = expectations.length === 0 && file.scenario.regions.some(({ name }) => isGuessed(name));
    if (!isBlind) return withCaveats(compared, [...warnings, advice]);
    const text = printable(`${label}: cannot tell: ${advice}`);
    return withCaveats({ result: 'unjudged', text, json: { reason: advice } }, warnings);
  });
}

async function* resultsOf(
  { text, fromFolder }: Item,
  options: ReplayOptions,
): AsyncGenerator<[string, ReplayResult]> {
  if (text.boardFinding) yield [text.path, await replayBoardFinding(text.path, text.boardFinding, options)];
  else if (!options.live)
    for (const file of offBoard(text, options)) yield [file.path, await replayOne(file, fromFolder, options)];
  else
    for await (const attempt of attemptsOf(text, options.live, options))
      yield [attempt.report.name, await judgeAttempt(labelOf(attempt.report.name), attempt, options)];
}

/** Replays files, folders and corpus entries. `show` takes each case's text as it comes. */
export async function replayCases(
  words: readonly string[],
  options: ReplayOptions,
  show: (text: string) => void,
): Promise<Account & { results: ReplayResult[] }> {
  const results: (ReplayResult & { file: string })[] = [];
  for (const item of itemsOf(words)) {
    for await (const [file, replayed] of resultsOf(item, options)) {
      results.push({ ...replayed, file });
      show(replayed.text);
    }
  }
  const tally = Object.entries(WORDS).flatMap(([kind, word]) => {
    const { length } = results.filter(({ result }) => result === kind);
    return length > 0 ? [`${length} ${word}`] : [];
  });
  return {
    text: results.length > 1 ? `${plural(results.length, 'file')}: ${tally.join(', ')}.` : '',
    json: { files: results.map(({ file, result, json }) => ({ file, result, ...json })) },
    results,
  };
}
