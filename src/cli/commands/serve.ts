import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { Command } from 'commander';
import { openEngine } from '../../engines/engine-table.js';
import { isFailure, runOne, type Engine } from '../../engines/engine.js';
import { PROTOCOL_VERSION } from '../../engines/protocol/version.js';
import { InputError, messageOf } from '../../scenario/errors.js';
import { parseScenario } from '../../scenario/parse.js';
import { outcomeToJson } from '../../scenario/serialize.js';
import { enginesHelp, examplesHelp, timeoutOption } from '../options.js';

async function answer(engine: Engine, line: string, timeoutMs: number): Promise<object> {
  try {
    const result = await runOne(engine, parseScenario(JSON.parse(line)), timeoutMs);
    return isFailure(result) ? { error: `${result.failure}: ${result.detail}` } : outcomeToJson(result);
  } catch (error) {
    if (error instanceof InputError || error instanceof SyntaxError) return { error: messageOf(error) };
    throw error;
  }
}

/** False once nobody is reading. */
async function send(message: object): Promise<boolean> {
  if (process.stdout.write(`${JSON.stringify(message)}\n`)) return true;
  return (
    !process.stdout.destroyed &&
    once(process.stdout, 'drain').then(
      () => true,
      () => false,
    )
  );
}

async function serve(name: string, { timeout }: { timeout: number }): Promise<void> {
  const engine = await openEngine(name, timeout);
  try {
    await send({ protocol: PROTOCOL_VERSION, features: engine.features });
    for await (const line of createInterface({ input: process.stdin, crlfDelay: Infinity })) {
      // trim() also drops a byte-order mark.
      if (line.trim() !== '' && !(await send(await answer(engine, line.trim(), timeout)))) break;
    }
  } finally {
    process.stdin.destroy();
    await engine.close();
  }
}

export const command = new Command('serve')
  .description('answer scenarios on standard input with outcomes, as JSON Lines')
  .argument('<engine>', 'the engine that answers')
  .addOption(timeoutOption())
  .addHelpText('after', enginesHelp())
  .addHelpText('after', examplesHelp('serve reference < scenarios.jsonl'))
  .action(serve);
