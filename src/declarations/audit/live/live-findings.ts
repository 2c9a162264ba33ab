import { accessIn, type Access } from '../../../fuzz/boards/access.js';
import type { Proof } from '../../../fuzz/boards/investigations.js';
import type { Contradiction } from '../../../fuzz/boards/checks/contradictions.js';
import type { Excuse } from '../../../fuzz/boards/checks/excuses.js';
import { linesOf } from '../../../fuzz/boards/scripts/step.js';
import { hex } from '../../../scenario/bytes.js';
import type { AuditFinding, LiveCheck } from '../audit.js';
import { accessOn, AUDIT_PATHS, tryAccess, type AuditPath } from '../verdict/access-trial.js';
import { fixSetting, IF_NO_NARROWER, type Fix } from '../verdict/fixes.js';
import { isAdvice, RULES, type Rule } from '../verdict/rules.js';
import { hasEmptyRange, obstacleIn, shapesOf } from '../verdict/region-shapes.js';
import type { LiveRegion } from './live-region.js';

/** It was seen under qtest. A guest meets it too where the models say that its CPU makes the same calls. */
function pathsFor({ declaration }: LiveRegion, { steps }: Proof): AuditPath[] {
  const accesses = steps.flatMap(({ command }) => accessIn(command) ?? []);
  // A region may start at an odd address, and a CPU cuts up what is unaligned there.
  if (accesses.some(({ space, address, size }) => space === 'memory' && address % BigInt(size) !== 0n))
    return ['dma'];
  const [shape] = obstacleIn(declaration.fields) === undefined ? shapesOf(declaration) : [];
  if (!shape || hasEmptyRange(shape)) return [...AUDIT_PATHS];
  const isSame = (size: number): boolean => {
    const calls = AUDIT_PATHS.map((path) => tryAccess(shape, accessOn(path, 'read', 0n, size)).qemu.calls);
    return new Set(calls.map((made) => String(made.map((call) => call.size)))).size === 1;
  };
  return [...new Set(accesses.map(({ size }) => size))].every(isSame) ? [...AUDIT_PATHS] : ['dma'];
}

function liveFinding(
  rule: Rule,
  region: LiveRegion,
  proof: Proof,
  words: { text: string; brief: string },
  fixes: Fix[],
): AuditFinding {
  const live: LiveCheck = { confirmed: !proof.flaky, ...words, commands: linesOf(proof.steps).lines };
  const behind = region.behind.join(', ');
  if (behind) {
    live.text += `; the region passes accesses on to ${behind}, where the fault may lie`;
    live.brief += ` (behind it: ${behind})`;
  }
  const certainty = isAdvice(rule) ? 'advice' : live.confirmed ? 'proven' : 'depends';
  const paths: AuditPath[] = rule === 'no-current-cpu' ? ['dma'] : pathsFor(region, proof);
  return { rule, certainty, paths, depends: [], fixes, live };
}

/** For a callback that is written for registers of this size. */
function wholeRegisterFix({ declaration }: LiveRegion, { size }: Access): Fix {
  const max = declaration.fields['valid.max_access_size'] ? undefined : { 'valid.max_access_size': size };
  return fixSetting({ 'valid.min_access_size': size, ...max }, IF_NO_NARROWER);
}

const inCallback = (what: string): Fix => ({ text: `in the callback, ${what}`, set: {} });

/** What the callback seems to do, going by the wrong value. */
function habitOf({ rule, whole, part, first: wholeValue, actual: partValue }: Contradiction): string {
  const bits = 8 * part.size;
  if (rule === 'wide-read') return `the read callback has no ${whole.size}-byte value for the offset`;
  const lanes = Array.from({ length: whole.size / part.size }, (_, i) =>
    BigInt.asUintN(bits, wholeValue >> BigInt(i * bits)),
  );
  if (partValue === 0n && part.address !== whole.address)
    return 'the read callback finds no register at that offset';
  if (partValue === lanes[0])
    return 'the read callback returns the whole register, of which the guest gets the low end';
  return lanes.includes(partValue) && partValue !== 0n
    ? 'the read callback gives bytes from elsewhere in the register; check .endianness'
    : 'the read callback has another answer for that offset and size';
}

const EXCUSES: Record<Excuse, string> = {
  'bus-error': 'the read callback refuses that size with a bus error, so a guest is told',
  logged: 'the read callback turns that access away, and logs it',
  ignored: 'the read callback ignores that size on purpose',
};

function readFinding(region: LiveRegion, proof: Proof, seen: Contradiction): AuditFinding {
  const [{ rule, whole, part, first, actual, expected }, { steps, excuse }] = [seen, proof];
  const [wide = '', narrow = ''] = steps.map(({ command }) => command);
  const text = `"${wide}" gives ${hex(first)} each time, but "${narrow}" gives ${hex(actual)} instead of ${hex(expected)}`;
  const brief = `${narrow} gives ${hex(actual)}, but ${wide.replace(/ .*/, '')} has ${hex(expected)} there`;
  const fixes: Fix[] =
    rule === 'narrow-read'
      ? [
          wholeRegisterFix(region, whole),
          inCallback('find the register by rounding the offset down, and shift by the remainder'),
        ]
      : [
          fixSetting({ 'impl.max_access_size': part.size }, ', if no register is wider'),
          inCallback('gather every register that the read covers'),
        ];
  const finding = { ...liveFinding(rule, region, proof, { text, brief }, fixes), habit: habitOf(seen) };
  return excuse
    ? { ...finding, certainty: 'advice', callbacks: EXCUSES[excuse], excuse }
    : { ...finding, callbacks: finding.habit, wrongValue: true };
}

function writeFinding(region: LiveRegion, proof: Proof, seen: Contradiction): AuditFinding {
  const { rule, whole, first: before, actual: after } = seen;
  const [wide, read, narrow] = proof.steps.map(({ command }) => command);
  const text = `after "${wide}", "${read}" gives ${hex(before)}; "${narrow}" writes the same bytes again, and then it gives ${hex(after)}`;
  const brief = `${narrow} turns ${read} from ${hex(before)} to ${hex(after)}`;
  const merge = inCallback('round the offset down, and merge the bytes into the register');
  const fixes = [wholeRegisterFix(region, whole), merge];
  return { ...liveFinding(rule, region, proof, { text, brief }, fixes), wrongValue: true };
}

function fatalFinding(region: LiveRegion, proof: Proof): AuditFinding {
  const { steps, sighting, flaky, qtestOnly, group } = proof;
  const rule = qtestOnly ? 'no-current-cpu' : sighting.class === 'hang' ? 'hang' : 'crash';
  const [last, ending] = [steps.at(-1)?.command, sighting.got[1]];
  const more = steps.length > 1 ? ` (the last of ${steps.length} commands)` : '';
  const remarks = [
    qtestOnly && 'with a current CPU, as a guest has, it survives',
    flaky && 'it does not happen on every fresh board',
    rule === 'crash' && qtestOnly === undefined && 'it could not be tried with a current CPU',
  ];
  const text = [`after "${last}"${more}, QEMU ${ending}`, ...remarks.filter(Boolean)].join('; ');
  const brief = `${last}${more}: ${ending.replace(/^was /, '')}`;
  return {
    ...liveFinding(rule, region, proof, { text, brief }, [{ text: RULES[rule].help, set: {} }]),
    cause: group.id,
  };
}

/** What the board fuzzer has confirmed, in the audit's terms. */
export function findingOf(region: LiveRegion, proof: Proof): AuditFinding {
  const { contradiction } = proof.sighting;
  if (!contradiction) return fatalFinding(region, proof);
  return (contradiction.rule.startsWith('write') ? writeFinding : readFinding)(region, proof, contradiction);
}
