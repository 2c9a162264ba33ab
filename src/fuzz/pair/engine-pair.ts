import { referenceRules } from '../../../oracles/reference/reference-rules.js';
import { runByRules } from '../../../oracles/reference/run.js';
import { isBuiltInEngine, openEngine } from '../../engines/engine-table.js';
import { isFailure, type Engine, type EngineResult, type Failure } from '../../engines/engine.js';
import type { ForeseenFailure } from '../../engines/in-process.js';
import { assertingFunction, crashSignature } from '../../host/crash.js';
import { packageVersion } from '../../host/package-path.js';
import { HarnessError, InputError } from '../../scenario/errors.js';
import { commonFeatures, featureConflict, obstaclesTo, type FeatureSet } from '../../scenario/features.js';
import type { Outcome } from '../../scenario/outcome.js';
import { brokenLimits } from '../../scenario/profile-check.js';
import { combineProfiles, type Profile } from '../../scenario/profile.js';
import type { Scenario } from '../../scenario/scenario.js';
import { compare, compareAll, failureOf, type Comparison, type FullComparison } from '../compare/compare.js';
import type { Divergence } from '../compare/divergence.js';
import { scopeConflict, type Scope } from '../generate/scope.js';
import { Deadline, OutOfTime } from './deadline.js';
import { ProcessHistory } from './process-history.js';

export const DEFAULT_TIMEOUT_MS = 5000;
const SHORTEST_HANG_MS = 100;
/** How long the scenarios that are sent at once should take, since they cannot be called back. */
const LIST_MS = 400;

export interface PairSettings {
  oracle: string;
  target: string;
  strict: boolean;
  /** For one scenario. */
  timeoutMs: number;
  /** Added to the engines' own profiles. Its `behaviour` has the last word. */
  profile?: Profile;
  /** The only map that the engines may be sent. */
  map?: Scenario;
  /** Engines whose behaviour is accepted. */
  like?: readonly string[];
}

/** One scenario, run on both engines. */
export interface Results {
  scenario: Scenario;
  oracle: Outcome;
  target: EngineResult;
  /** Of a crash in another process: the scenarios that it was sent before, oldest first. */
  history?: readonly Scenario[];
}

/** The same, compared. */
export interface Trial extends Results, Comparison {}

/** Results with one of their divergences. */
export type Shown = Results & { divergence: Divergence };

export const diverges = (trial: Trial): trial is Trial & Shown => trial.divergence !== undefined;

/** An oracle and a target, started and ready. */
export class EnginePair {
  readonly features: FeatureSet;
  readonly strict: boolean;
  /** Those of both engines and of the settings, combined. */
  readonly profile: Profile | undefined;
  /** All that the engines may be sent. */
  readonly scope: Scope;
  deadline = new Deadline();
  /** How many scenarios to send at once, going by the engines' pace so far. */
  atOnce = 1;
  private readonly history = new ProcessHistory();

  /** An oracle that is given here must already follow the target's `behaviour`. */
  constructor(
    readonly oracle: Engine,
    readonly target: Engine,
    readonly settings: PairSettings,
    readonly lookalikes: readonly Engine[] = [],
  ) {
    this.features = commonFeatures(oracle.features, target.features);
    this.strict = settings.strict || (target.exact ?? false);
    this.profile = combineProfiles(oracle.profile, target.profile, settings.profile);
    this.scope = { features: this.features, limits: this.profile?.limits, map: settings.map };
    for (const engine of [oracle, target, ...lookalikes])
      engine.confine?.({ ...this.scope, behaviour: this.profile?.behaviour });
  }

  static async open(settings: PairSettings): Promise<EnginePair> {
    const opened: Engine[] = [];
    try {
      const target = await openEngine(settings.target, settings.timeoutMs);
      opened.push(target);
      const behaviour = combineProfiles(target.profile, settings.profile)?.behaviour;
      for (const name of [settings.oracle, ...(settings.like ?? [])])
        opened.push(await openEngine(name, settings.timeoutMs, behaviour));
      return new EnginePair(opened[1] as Engine, target, settings, opened.slice(2));
    } catch (error) {
      await Promise.all(opened.map((engine) => engine.close()));
      throw error;
    }
  }

  /** Opens the engines for one piece of work, and closes them whatever happens. */
  static async using<Result>(
    settings: PairSettings,
    work: (pair: EnginePair) => Promise<Result>,
  ): Promise<Result> {
    const pair = await EnginePair.open(settings);
    try {
      return await work(pair);
    } finally {
      await pair.close();
    }
  }

  /** For reports. */
  get versions(): { oracle: string; target: string } {
    const of = ({ name, version }: Engine): string =>
      isBuiltInEngine(name) ? `mmiofuzz ${packageVersion()}` : (version ?? 'not stated');
    return { oracle: of(this.oracle), target: of(this.target) };
  }

  /** Throws unless some scenario fits both engines. */
  requireCommonGround(): void {
    const conflict = featureConflict(this.features) ?? scopeConflict(this.scope);
    if (conflict)
      throw new HarnessError(`${this.oracle.name} and ${this.target.name} cannot be compared: ${conflict}`);
  }

  /** Why the engines may not be sent this scenario, if they may not. */
  obstacleTo(scenario: Scenario): string | undefined {
    for (const { name, features, profile } of [this.oracle, this.target]) {
      const unmet = obstaclesTo(scenario, commonFeatures(features), profile?.limits);
      if (unmet.length > 0) return `engine ${name} cannot run it, because of: ${unmet.join(', ')}`;
    }
    const broken = brokenLimits(scenario, this.scope.limits);
    return broken.length > 0 ? `it breaks the profile: ${broken.join(', ')}` : undefined;
  }

  /** Throws unless both engines may be sent this scenario. `name` is where it came from. */
  requireSupport(scenario: Scenario, name: string): void {
    const obstacle = this.obstacleTo(scenario);
    if (obstacle !== undefined) throw new InputError(`${name}: ${obstacle}`);
  }

  /** The timeout for narrowing down a divergence. Narrowing down a hang waits for many, so that is shorter. */
  patienceFor(divergence: Divergence): number {
    const { timeoutMs } = this.settings;
    if (divergence.class !== 'hang') return timeoutMs;
    return Math.min(timeoutMs, Math.max(SHORTEST_HANG_MS, timeoutMs / 25));
  }

  /**
   * Runs scenarios in order. In place of one that cannot be judged comes the oracle's failure, or the refusal of
   * the target's glue. The list ends early after a hang, or with the deadline.
   */
  async ask(
    scenarios: readonly Scenario[],
    timeoutMs = this.settings.timeoutMs,
    oracle = this.oracle,
  ): Promise<(Results | Failure)[]> {
    const startedMs = performance.now();
    // The target goes first so that, if it is another process, it works while the oracle does.
    const [targets, oracles] = await Promise.all([
      this.answers(this.target, scenarios, timeoutMs),
      this.answers(oracle, scenarios, this.settings.timeoutMs),
    ]);
    const fitting = Math.floor((targets.length * LIST_MS) / (performance.now() - startedMs));
    if (scenarios.length >= this.atOnce || fitting < scenarios.length)
      this.atOnce = Math.max(1, Math.min(fitting, 2 * scenarios.length));
    return targets
      .map((target, index) => this.remembering(scenarios[index] as Scenario, target))
      .slice(0, oracles.length)
      .map((answer, index) => this.withOracle(answer, oracles[index] as EngineResult));
  }

  /** The same, but a failure of the oracle is an error. */
  async runBoth(scenarios: readonly Scenario[], timeoutMs?: number): Promise<Results[]> {
    return (await this.ask(scenarios, timeoutMs)).map((results) => {
      if ('failure' in results) throw this.oracleError(results);
      return results;
    });
  }

  compare({ scenario, oracle, target }: Results): Comparison {
    return compare(scenario, oracle, target, this.strict, this.profile?.behaviour);
  }

  trialOf(results: Results): Trial {
    return { ...results, ...this.compare(results) };
  }

  compareAll({ scenario, oracle, target }: Results, strict = this.strict): FullComparison {
    return compareAll(scenario, oracle, target, strict, this.profile?.behaviour);
  }

  divergingSteps(results: Results, strict?: boolean): number[] {
    return this.compareAll(results, strict).sightings.map(({ divergence }) => divergence.step);
  }

  /** The same as `runBoth`, with each compared. */
  async trySome(scenarios: readonly Scenario[], timeoutMs?: number): Promise<Trial[]> {
    return (await this.runBoth(scenarios, timeoutMs)).map((one) => this.trialOf(one));
  }

  async tryOne(scenario: Scenario, timeoutMs?: number): Promise<Trial> {
    return (await this.trySome([scenario], timeoutMs))[0] as Trial;
  }

  /** Sends a fresh target the scenarios in order. Gives the first that crashes it at `site`, or else the last. */
  async tryAfter(history: readonly Scenario[], scenario: Scenario, site?: string): Promise<Trial> {
    await this.restartTarget();
    for (let done = 0; done < history.length;) {
      const next = history.slice(done, done + Math.max(this.atOnce, 8));
      for (const target of await this.answers(this.target, next, this.settings.timeoutMs)) {
        const answer = this.remembering(history[done++] as Scenario, target);
        if (!isFailure(target) || crashSignature(target) !== site) continue;
        return this.trialOf({ ...answer, oracle: runByRules(referenceRules, answer.scenario) });
      }
    }
    return this.tryOne(scenario);
  }

  /** The target's next scenario will meet a fresh process. Returns whether that changes anything. */
  async restartTarget(): Promise<boolean> {
    const wasUsed = this.history.clear();
    if (wasUsed) await this.target.close();
    return wasUsed;
  }

  /** A model in this thread is asked even when time is up: it is quick, and what the target did would be lost without it. */
  allowance(engine: Engine, timeoutMs: number): number {
    return engine === this.target || engine.remote ? this.deadline.allow(timeoutMs) : timeoutMs;
  }

  async close(): Promise<void> {
    await Promise.all([this.oracle, this.target, ...this.lookalikes].map((engine) => engine.close()));
  }

  /** Goes on after a crash, so that the other engine's work is not lost. */
  private async answers(
    engine: Engine,
    scenarios: readonly Scenario[],
    timeoutMs: number,
  ): Promise<EngineResult[]> {
    const results: EngineResult[] = [];
    for (let goesOn = true; goesOn && results.length < scenarios.length;) {
      const allowedMs = this.allowance(engine, timeoutMs);
      for (const result of await engine.run(scenarios.slice(results.length), allowedMs)) {
        const hung = isFailure(result) && result.failure === 'hang';
        if (hung && allowedMs < timeoutMs) throw new OutOfTime();
        goesOn &&= !hung && !this.deadline.hasCome;
        results.push(result);
      }
    }
    return results;
  }

  private remembering(scenario: Scenario, target: EngineResult): Omit<Results, 'oracle'> {
    if (!this.target.remote) return { scenario, target };
    const history = isFailure(target) && target.failure === 'crash' ? this.history.copy() : undefined;
    this.history.add(scenario);
    return { scenario, target, history };
  }

  /** A target that fails has a finding against it whatever the oracle does, unless the oracle fails in the same way. */
  private withOracle(answer: Omit<Results, 'oracle'>, oracle: EngineResult): Results | Failure {
    const { scenario, target } = answer;
    if (isFailure(target) && target.refused) return target;
    const failure: ForeseenFailure | undefined = failureOf(scenario, oracle);
    if (!failure) return { ...answer, oracle: oracle as Outcome };
    // That would be a bug of ours, and no run should pass with it.
    if (this.oracle.name === 'reference') throw this.oracleError(failure);
    if (!isFailure(target) || crashSignature(target) === crashSignature(failure)) return failure;
    if (failure.abortsIn !== undefined && failure.abortsIn === assertingFunction(target)) return failure;
    return { ...answer, oracle: runByRules(referenceRules, scenario) };
  }

  private oracleError({ failure, detail, refused }: Failure): HarnessError {
    if (refused) return new HarnessError(`the glue refused the scenario: ${detail}`);
    return new HarnessError(`the oracle ${this.oracle.name} failed (${failure}): ${detail}`);
  }
}
