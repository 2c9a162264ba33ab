import { isFailure } from '../../engines/engine.js';
import { holdingArguments } from '../../fuzz/boards/holding-arguments.js';
import { resultBytes } from '../../fuzz/compare/own-calls.js';
import { traceUpTo, type StepTrace } from '../../fuzz/compare/trace.js';
import { printable, shellWord } from '../../host/text.js';
import type { Board } from '../../qemu/board/board.js';
import { argumentsOf } from '../../qemu/board/qemu-arguments.js';
import { endianOf, type QtestAccess } from '../../qemu/board/qtest-command.js';
import { mayWriteTo } from '../../qemu/board/sealed-arguments.js';
import { bytesToHex, hex } from '../../scenario/bytes.js';
import { InputError } from '../../scenario/errors.js';
import { sameResult, type StepOutcome } from '../../scenario/outcome.js';
import { isDoorbellWrite } from '../board/doorbells.js';
import { placesOf, qemuNameOf } from '../board/regions.js';
import { commandsOf, dialectOf } from '../board/script.js';
import { markLine } from '../own-output.js';
import {
  exportedScript,
  machineArguments,
  titleOf,
  withOctalEscapes,
  type ExportSubject,
} from './export-subject.js';

const START_TENTHS = 600;
const REPLY_TENTHS = 100;
/** A device's log may lack its newline, so a reply need not start a line. */
const REPLY = '(^|[^_])OK( [^ ]+)?$|^(FAIL|ERR)';
/** With no qtest accelerator the clock cannot be stepped, so that much time is let pass, up to 9 s for each step. */
const WAITING = `
    [ "$accel" = '-accel qtest' ] || case $command in clock_*)
      set -- $command
      ms=$((\${2:-100000000} / 1000000))
      sleep "$((ms > 9000 ? 9 : ms / 1000)).$(printf %03d $((ms % 1000)))"
    esac`;
const pacing = (
  waits: boolean,
): string => `# QEMU must finish the work of each command before it sees the next.
paced() {
  sent=0
  while read -r command; do
    printf '%s\\n' "$command"
    sent=$((sent + 1))
    while sleep 0.02 && [ -e "$out" ] && [ "$(replies)" -lt "$sent" ]; do :; done${waits ? WAITING : ''}
  done
}
`;

const stepsClock = (commands: readonly string[]): boolean =>
  commands.some((command) => command.startsWith('clock_'));

/** How to hold the CPUs where there is no qtest accelerator. */
function holdOf({ crash }: ExportSubject, board: Board, commands: readonly string[]): string {
  return ((stepsClock(commands) || (crash && !crash.stopped)) && holdingArguments(board)) || '-S';
}

/** Outside mmiofuzz nothing seals QEMU in, so the reader is told of each option that may reach out. */
function warningOf(board: Board): string {
  const options = mayWriteTo(argumentsOf(board)).map((option) => `#   ${printable(option)}\n`);
  return options.length > 0
    ? `# WARNING: QEMU may write to, or connect to, what these options name:\n${options.join('')}`
    : '';
}

/** The form that QEMU's own tracker uses. It judges nothing, and a QEMU that survives it must be ended by hand. */
export function shortScript(subject: ExportSubject, board: Board, hasAccelerator: boolean): string {
  const commands = commandsOf(exportedScript(subject));
  const accel = hasAccelerator
    ? '-accel qtest'
    : `-machine accel=qtest:tcg ${holdOf(subject, board, commands)}`;
  const start = `cat << 'EOF' | ${board.binary ?? '"$QEMU"'} ${machineArguments(board)} \\\n  -display none ${accel} -qtest stdio`;
  return `${warningOf(board)}${[start, ...commands, 'EOF'].join('\n')}`;
}

/** What the script looks at: `filter` is an awk program that picks it from the last command's output. */
interface Check {
  what: string;
  filter: string;
  expected: string;
}

function checkOf({ trial, board }: ExportSubject, access: QtestAccess, index: number): Check | undefined {
  const { scenario, oracle, target, divergence } = trial;
  if (!divergence && trial.refusals?.length) {
    const filter = `/memory_region_ops_/ && !/'subpage'/ { seen = 1 } END { print seen ? "accepted" : "refused" }`;
    return { what: 'access', filter, expected: 'accepted' };
  }
  const trace = traceUpTo(scenario, index).at(-1) as StepTrace;
  // An ioeventfd may take the write, and then no call is as right as one.
  if (!divergence && isDoorbellWrite(trace.transactions)) return undefined;
  const given = isFailure(target) ? undefined : target.steps[index];
  // A real device that is dispatched rightly may hold other values than its stand-in.
  const right = !divergence && given ? given : (oracle.steps[index] as StepOutcome);
  if (!access.data && (!divergence || !given || !sameResult(right, given))) {
    const bytes = resultBytes(trace, right);
    // qtest prints a value with its most significant byte first.
    const isReversed = access.reply === 'value' && endianOf(access, dialectOf(scenario, board)) === 'little';
    const digits = bytesToHex(isReversed ? bytes.toReversed() : bytes);
    const filter = `/OK 0x/ { v = "0000000000000000" substr($NF, 3); print "0x" substr(v, length(v) - ${digits.length - 1}) }`;
    return { what: 'value', filter, expected: `0x${digits}` };
  }
  const placeOf = placesOf(scenario);
  const calls = right.calls.map(
    ({ region, op, offset, size }) => `${op}(${hex(placeOf(region) + offset)}, ${size})`,
  );
  const names = [
    ...new Set([...right.calls, ...(given?.calls ?? [])].map(({ region }) => qemuNameOf(region))),
  ];
  // A device's own accesses are in the trace too. The names go in as octal escapes, so that they stay text.
  const awkTexts = names.map((name) => withOctalEscapes(`name '${name}'`, /[^\w .-]/gu));
  const isOwn = awkTexts.map((text) => `index($0, "${text}")`).join(' || ') || '1';
  const filter = `/memory_region_ops_/ && (${isOwn}) { sub(/.*memory_region_ops_/, ""); printf "%s%s(%s, %s)", gap, $1, $7, $11; gap = " " }`;
  return { what: 'calls', filter, expected: calls.join(' ') };
}

function verdictOn({ what, filter, expected }: Check, commands: readonly string[]): string {
  return `
last=$(awk 'seen == ${commands.length} { print } /${REPLY}/ { seen++ }' "$out")
got=$(printf '%s\\n' "$last" | awk ${shellWord(filter)})
expected=${shellWord(expected)}
printf '%s\\n' ${shellWord(printable((commands.at(-1) ?? '').slice(0, 100)))} "$last" "${what}: \${got:-none}, expected \${expected:-none}"
[ "$got" = "$expected" ]`;
}

/** A POSIX shell script that shows the case on a stock QEMU, and ends it. */
export function qtestScript(subject: ExportSubject): string {
  const { trial, board } = subject;
  if (!board) {
    throw new InputError(
      'no stock QEMU is known to have these regions, because the scenario did not come from a real board; ' +
        'import a report that has its QEMU command line, or use --as c, vitest or markdown',
    );
  }
  const script = exportedScript(subject);
  const waits = stepsClock(commandsOf(script));
  const isPaced = waits || subject.crash?.paced;
  const { access, step = 0 } = script.at(-1) ?? {};
  const check = access && !isFailure(trial.target) ? checkOf(subject, access, step) : undefined;
  // The reply to one more command shows that the last wait is over.
  const commands = [...commandsOf(script), ...(waits && !check ? ['endianness'] : [])];
  const hold = holdOf(subject, board, commands);
  const binary = board.binary === undefined ? '?set it to a qemu-system-* binary' : `-${board.binary}`;
  const start = `"$qemu" ${machineArguments(board)} \\
  -display none $accel -qtest stdio -qtest-log /dev/null${check ? " -trace 'memory_region_ops_*'" : ''} >>"$out" 2>&1`;
  return `#!/bin/sh
${warningOf(board)}# Reproducer: ${titleOf(subject)}
${subject.mark ? `# ${markLine(subject.mark)}\n` : ''}# Exit status: 0 QEMU is right, 1 it is wrong or died, 2 it did not start. Set QEMU to try another binary.
qemu=\${QEMU:${binary}}
out=$(mktemp) || exit 2
# QEMU does not end with its input.
trap 'kill -9 "$pid" 2>/dev/null; rm -f "$out"; wait 2>/dev/null' EXIT
trap 'exit 2' HUP INT TERM
replies() { grep -acE '${REPLY}' "$out"; }
${isPaced ? pacing(waits) : ''}
# Not every build has the qtest accelerator. Without it, ${hold === '-S' ? 'the machine stays stopped' : 'the machine runs with its CPUs halted'}.
accel='-accel tcg ${hold}'
echo quit | "$qemu" -M none -accel qtest -display none -monitor stdio >/dev/null 2>&1 && accel='-accel qtest'

${isPaced ? `paced <<'EOF' | ${start}` : `${start} <<'EOF'`} &
endianness
${commands.join('\n')}
EOF
pid=$!

seen=0 patience=${START_TENTHS}
while [ "$seen" -lt ${commands.length + 1} ] && [ $((patience -= 1)) -ge 0 ] && kill -0 "$pid" 2>/dev/null; do
  sleep 0.1
  [ "$(replies)" -gt "$seen" ] && seen=$(replies) patience=${REPLY_TENTHS}
done
${check ? '' : '# A device may go on working after the last reply.\nsleep 1\n'}if [ "$(replies)" -lt ${commands.length + 1} ] || ! kill -0 "$pid" 2>/dev/null; then
  grep -avE '^(OK|memory_region_ops_)' "$out" | awk '/[Aa]ssert|ERROR|error|fatal/ && !why { why = NR } { line[NR] = $0 }
    END { for (i = why ? why : NR - 19; n++ < 20; i++) if (i in line) print line[i] }'
  [ "$(replies)" -eq 0 ] && echo 'QEMU did not start.' && exit 2
  kill -0 "$pid" 2>/dev/null && echo 'QEMU stopped answering.' && exit 1
  wait "$pid"
  echo "QEMU died, with status $?."
  exit 1
fi
${check ? verdictOn(check, commands) : "echo 'QEMU survived.'"}
`;
}
