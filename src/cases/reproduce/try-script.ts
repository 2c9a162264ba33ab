// Runs a shell script that we hand over, with a sealed QEMU in the place of the one that it names.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import { endChild, fateOf, spawnChild } from '../../host/children.js';
import { findProgram } from '../../host/find-program.js';
import type { Board } from '../../qemu/board/board.js';
import { argumentsOf } from '../../qemu/board/qemu-arguments.js';
import { mayWriteTo } from '../../qemu/board/sealed-arguments.js';
import { sealedCommand } from '../../qemu/seal/sealed-command.js';
import { shellWord } from '../../host/text.js';

const MAX_OUTPUT_CHARS = 1 << 20;
const MAX_FRAMES = 24;
const GDB_SETTINGS = ['set debuginfod enabled off', 'set print frame-arguments presence'];
const GDB_COMMANDS = [
  'handle all nostop noprint pass',
  'handle SIGABRT SIGSEGV SIGBUS SIGFPE SIGILL stop print',
  'run',
  `bt ${MAX_FRAMES}`,
];

/** No start-up file, and no download of symbols. The shell is there because the binary may be a script that starts one. */
const UNDER_GDB = [
  ...['-nx', '-q', '-batch'],
  ...GDB_SETTINGS.flatMap((setting) => ['-iex', setting]),
  ...GDB_COMMANDS.flatMap((command) => ['-ex', command]),
  ...['--args', '/bin/sh', '-c', 'exec "$0" "$@"'],
];

interface Try {
  script: string;
  board: Board;
  binary: string;
  timeoutMs: number;
}

/** The status is absent if the script did not end in time, or by itself. */
export async function tryScript(
  { script, board, binary, timeoutMs }: Try,
  gdb?: string,
): Promise<{ status?: number; output: string }> {
  const path = resolve(findProgram(binary) ?? binary);
  const { command, args } = await sealedCommand(
    gdb ?? path,
    gdb ? [...UNDER_GDB, path] : [],
    mayWriteTo(argumentsOf(board)),
  );
  const folder = mkdtempSync(join(tmpdir(), 'mmiofuzz-'));
  try {
    const [qemu, file] = [join(folder, board.binary ?? 'qemu'), join(folder, 'script.sh')];
    writeFileSync(qemu, `#!/bin/sh\nexec ${[command, ...args].map(shellWord).join(' ')} "$@"\n`, {
      mode: 0o700,
    });
    writeFileSync(file, script);
    const env = {
      ...process.env,
      QEMU: qemu,
      PATH: `${folder}${delimiter}${process.env.PATH}`,
      TMPDIR: folder,
    };
    const child = spawnChild('/bin/sh', [file], { stdio: ['ignore', 'pipe', 'pipe'], env });
    let output = '';
    for (const stream of [child.stdout, child.stderr])
      stream?.on('data', (chunk: Buffer) => (output = (output + chunk.toString()).slice(-MAX_OUTPUT_CHARS)));
    let late = false;
    const timer = setTimeout(() => ((late = true), void endChild(child)), timeoutMs);
    const [{ status, signal }] = await Promise.all([
      fateOf(child),
      new Promise((closed) => child.once('close', closed)),
    ]);
    clearTimeout(timer);
    return { status: late ? undefined : signal ? 128 : status, output };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** From a sanitizer if the build has one, and else from gdb if it is installed. */
export async function backtraceOf(attempt: Try, printed: string): Promise<string[] | undefined> {
  const framesIn = (text: string): string[] =>
    (text.match(/^\s*#\d+ .*/gm) ?? []).slice(0, MAX_FRAMES).map((line) => line.trim());
  const gdb = framesIn(printed).length === 0 ? findProgram('gdb') : undefined;
  const frames = framesIn(gdb ? (await tryScript(attempt, gdb)).output : printed);
  return frames.length > 0 ? frames : undefined;
}
