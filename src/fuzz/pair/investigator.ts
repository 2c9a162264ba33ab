import { isBuiltInEngine } from '../../engines/engine-table.js';
import { sameStepOutcome } from '../../scenario/outcome.js';
import type { Scenario } from '../../scenario/scenario.js';
import { scenarioToJson } from '../../scenario/serialize.js';
import type { Divergence } from '../compare/divergence.js';
import { signatureOf, siteOf } from '../compare/signature.js';
import { shrink } from '../shrink/shrink.js';
import { shortestHistory } from './crash-history.js';
import { unlessOutOfTime } from './deadline.js';
import { diverges, type EnginePair, type Results, type Shown } from './engine-pair.js';
import type { Finding } from './finding.js';

const RERUNS = 2;
const MAX_REMEMBERED = 20_000;
/** Only cases this small come up again. */
const REMEMBERED_SIZE = 4;

interface Constraints {
  /** What must stay true of a case while it shrinks, besides what the shrinker holds on to. */
  invariant?: (trial: Shown) => Promise<boolean>;
  removalsOnly?: boolean;
}

/** Turns divergences into findings: shrinks each, reruns it and names it. */
export class Investigator {
  /** Repeats of one bug shrink through the same small cases, and a slow engine need not see them again. */
  private readonly remembered = new Map<string, Shown | undefined>();

  constructor(private readonly pair: EnginePair) {}

  /**
   * A divergence that is not its scenario's first, without the diverging steps before it. Nothing if it then goes too:
   * it was only an echo of theirs.
   */
  async isolate(results: Results, step: number, diverging: readonly number[]): Promise<Shown | undefined> {
    const earlier = new Set(diverging.filter((at) => at < step));
    if (earlier.size === 0) return this.pair.trialOf(results) as Shown;
    const steps = results.scenario.steps.slice(0, step + 1).filter((_, at) => !earlier.has(at));
    const trial = await this.attempt({ ...results.scenario, steps });
    if (!trial || trial.divergence.crash) return undefined;
    const last = steps.length - 1;
    if (trial.divergence.step === last) return trial;
    // Without those steps, others have come to diverge.
    const now = this.pair.divergingSteps(trial);
    return now.includes(last) ? this.isolate(trial, last, now) : undefined;
  }

  /**
   * A divergence that has gone with the earlier ones was their echo only if it comes again beside them. If it does
   * not, it is a flaky finding.
   */
  async unlessRepeated(first: Results, divergence: Divergence, index: number): Promise<Finding | undefined> {
    if ([this.pair.oracle, this.pair.target].every(({ name }) => isBuiltInEngine(name))) return undefined;
    const [again] = await this.pair.ask([first.scenario]);
    if (!again || 'failure' in again) return undefined;
    const differs = (role: 'oracle' | 'target'): boolean => {
      const [before, now] = [first, again].map(({ [role]: result }) =>
        'steps' in result ? result.steps[divergence.step] : undefined,
      );
      return before !== undefined && now !== undefined && !sameStepOutcome(before, now);
    };
    if (!differs('target') && !differs('oracle')) return undefined;
    return { ...this.named({ ...first, divergence }, true, { raw: first.scenario, index }), flaky: true };
  }

  async investigate(raw: Shown, index = 0, { invariant, removalsOnly }: Constraints = {}): Promise<Finding> {
    const { pair } = this;
    const origin = { raw: raw.scenario, index };
    const site = siteOf(raw.divergence);
    const isSame = (trial: Shown | undefined): trial is Shown =>
      trial?.divergence.class === raw.divergence.class && siteOf(trial.divergence) === site;

    // One that will not come again alone would fail every step of a long shrink.
    if (site !== undefined && pair.target.remote && !isSame(await this.rerun(raw))) {
      const found = await shortestHistory(pair, raw);
      // With no time to tell which part of its history it needs, it keeps all.
      const unsettled = pair.deadline.isOverdue;
      const trial = found?.trial ?? { ...raw, history: unsettled ? raw.history : undefined };
      const history = trial.history?.length ? trial.history : undefined;
      const minimal = found?.minimal ?? false;
      return { ...this.named(trial, true, origin), history, minimal, flaky: !found && !unsettled };
    }

    // The reruns below check the result with the whole timeout.
    const patienceMs = pair.patienceFor(raw.divergence);
    const trials = new WeakMap([[raw.scenario, raw]]);
    const shrunk = await shrink(raw, {
      ...pair.scope,
      removalsOnly,
      shouldStop: () => pair.deadline.isOverdue,
      check: async (scenario) => {
        const trial = await this.check(scenario, patienceMs);
        if (!isSame(trial) || (invariant && !(await unlessOutOfTime(invariant(trial))))) return undefined;
        trials.set(scenario, trial);
        return trial.divergence;
      },
    });
    const best = trials.get(shrunk.scenario) as Shown;

    const reruns: (Shown | undefined)[] = [];
    while (reruns.length < (raw.divergence.class === 'hang' ? 1 : RERUNS))
      reruns.push(await this.rerun(best));
    const repeats = reruns.filter(isSame);
    const flaky = repeats.length < reruns.length;
    if (flaky && pair.deadline.isOverdue)
      return { ...this.named(best, !shrunk.minimal, origin), provisional: site === undefined };
    const minimal = shrunk.minimal && repeats.length > 0;
    return { ...this.named(repeats[0] ?? raw, repeats.length === 0, origin), minimal, flaky };
  }

  /** A crash is tried on a fresh process, as `replay` will try it. */
  private async rerun({ scenario, divergence }: Shown): Promise<Shown | undefined> {
    if (divergence.class === 'crash') await this.pair.restartTarget();
    return this.attempt(scenario, undefined, divergence.class === 'crash');
  }

  /** Nothing if the engines agree, or if the oracle or the time gives out. */
  async check(scenario: Scenario, timeoutMs: number): Promise<Shown | undefined> {
    const small = scenario.steps.length + scenario.regions.length <= REMEMBERED_SIZE;
    const key = small && this.pair.target.remote ? JSON.stringify(scenarioToJson(scenario)) : undefined;
    if (key !== undefined && this.remembered.has(key)) return this.remembered.get(key);
    const trial = await this.attempt(scenario, timeoutMs, true);
    if (this.remembered.size >= MAX_REMEMBERED) this.remembered.clear();
    if (key !== undefined) this.remembered.set(key, trial && { ...trial, history: undefined });
    return trial;
  }

  private async attempt(
    scenario: Scenario,
    timeoutMs?: number,
    mayCrash = false,
  ): Promise<Shown | undefined> {
    const [results] = (await unlessOutOfTime(this.pair.ask([scenario], timeoutMs))) ?? [];
    if (!results || 'failure' in results) return undefined;
    const trial = this.pair.trialOf(results);
    if (!diverges(trial)) return undefined;
    // A leak can kill the process after many scenarios. That must not make the finding in hand look flaky.
    if (trial.divergence.class !== 'crash' || mayCrash || !(await this.pair.restartTarget())) return trial;
    return this.attempt(scenario, timeoutMs, true);
  }

  private named(shown: Shown, unshrunk: boolean, origin: Pick<Finding, 'raw' | 'index'>): Finding {
    const { scenario, divergence, oracle, target } = shown;
    const fixedMap = this.pair.scope.map !== undefined;
    const signature = signatureOf(scenario, divergence, { unshrunk, fixedMap });
    return { signature, scenario, divergence, oracle, target, ...origin, minimal: false, flaky: false };
  }
}
