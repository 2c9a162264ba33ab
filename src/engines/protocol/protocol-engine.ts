import { HarnessError } from '../../scenario/errors.js';
import { commonFeatures, featureConflict } from '../../scenario/features.js';
import type { Scenario } from '../../scenario/scenario.js';
import type { Json } from '../../scenario/serialize.js';
import { isAccess, lengthOf } from '../../scenario/step.js';
import { isFailure, runOne, type Engine, type EngineResult, type Failure } from '../engine.js';
import { plainScenario } from '../plain-scenario.js';
import { Conversation, type Program } from './conversation.js';
import { parseAnswer, parseGreeting } from './messages.js';

/** A short `--timeout` is meant for scenarios, not for an interpreter that is still loading. */
const LEAST_START_MS = 10_000;
const LINE_ALLOWANCE = 1 << 20;
const ALLOWANCE_PER_BYTE = 1024;
/** Below the longest string that V8 has. */
const LONGEST_LINE = 400 << 20;

export interface ProtocolSpec extends Program {
  name: string;
  encode(scenario: Scenario): Json;
  /** What to try if it starts and then stays silent. */
  silenceHint: string;
}

/** Far more than any true outcome of these scenarios takes. */
function longestAnswer(scenarios: readonly Scenario[]): number {
  let bytes = 0;
  for (const { steps } of scenarios)
    for (const step of steps) bytes += isAccess(step) ? lengthOf(step) + 1 : 1;
  return Math.min(LINE_ALLOWANCE + ALLOWANCE_PER_BYTE * bytes, LONGEST_LINE);
}

/** A program that speaks JSON Lines. It is started again after a failure. */
export class ProtocolEngine implements Engine {
  readonly name: string;
  readonly remote = true;
  features: readonly string[] = [];
  private conversation: Conversation | undefined;

  private constructor(
    private readonly spec: ProtocolSpec,
    private readonly startMs: number,
  ) {
    this.name = spec.name;
  }

  static async open(spec: ProtocolSpec, timeoutMs: number): Promise<Engine> {
    const engine = new ProtocolEngine(spec, Math.max(timeoutMs, LEAST_START_MS));
    try {
      await engine.start();
      await engine.requireAnAnswer(timeoutMs);
      return engine;
    } catch (error) {
      await engine.close();
      throw error;
    }
  }

  async run(scenarios: readonly Scenario[], timeoutMs: number): Promise<EngineResult[]> {
    if (scenarios.length === 0) return [];
    const conversation = this.conversation ?? (await this.start());
    const results: EngineResult[] = [];
    const failure = await conversation.ask({
      text: scenarios.map((scenario) => `${JSON.stringify(this.spec.encode(scenario))}\n`).join(''),
      answerCount: scenarios.length,
      timeoutMs,
      maxLineLength: longestAnswer(scenarios),
      onAnswer(line) {
        const result = parseAnswer(line, (scenarios[results.length] as Scenario).steps.length);
        results.push(
          isFailure(result) ? { ...result, detail: conversation.log.below(result.detail) } : result,
        );
      },
    });
    conversation.log.clear();
    if (!failure) return results;
    this.conversation = undefined;
    // A line too many comes after the last answer, and is held against that scenario.
    return [...results.slice(0, scenarios.length - 1), failure];
  }

  async close(): Promise<void> {
    await this.conversation?.close();
    this.conversation = undefined;
  }

  private async start(): Promise<Conversation> {
    const conversation = new Conversation(this.spec);
    const failure = await conversation.ask({
      text: '',
      answerCount: 1,
      timeoutMs: this.startMs,
      maxLineLength: LINE_ALLOWANCE,
      onAnswer: (line) => (this.features = parseGreeting(line)),
    });
    if (failure) throw this.neverWorked('did not start', failure);
    return (this.conversation = conversation);
  }

  /** One that can answer nothing at all is set up wrongly, which is not a finding about its dispatch. */
  private async requireAnAnswer(timeoutMs: number): Promise<void> {
    const features = commonFeatures(this.features);
    const conflict = featureConflict(features);
    if (conflict) {
      throw new HarnessError(
        `${this.name} declares the features ${JSON.stringify(this.features)}: ${conflict}`,
      );
    }
    const plain = plainScenario(features);
    const result = await runOne(this, plain, timeoutMs);
    if (isFailure(result) && isFailure(await runOne(this, { ...plain, steps: [] }, timeoutMs)))
      throw this.neverWorked('cannot answer even the simplest scenario', result);
  }

  private neverWorked(what: string, { failure, detail }: Failure): HarnessError {
    return new HarnessError(
      `${this.name} ${what}: ${detail}${failure === 'hang' ? `\n${this.spec.silenceHint}` : ''}`,
    );
  }
}
