// What can be told of a divergence without shrinking it, by asking a model or another engine. A repeat must have the
// standing of what it repeats, and shrinking must keep it, so that a new bug never passes for an accepted one.
import { departureModelOf } from '../../engines/departures.js';
import { isFailure, type Engine } from '../../engines/engine.js';
import { MODELS, modelEngine } from '../../engines/rules-engine.js';
import { sameStepOutcome, type Outcome, type StepOutcome } from '../../scenario/outcome.js';
import type { Verdict } from '../groups/group.js';
import { lookalikesOf } from '../known/lookalikes.js';
import type { EnginePair, Results, Shown } from '../pair/engine-pair.js';
import { isModelOfQemu, QemuBuild } from './qemu-build.js';

export interface Standing {
  /** The target is QEMU, and its model does the same. */
  documented: boolean;
  /** The accepted engine that does the same. */
  like?: string;
  /** No accepted engine can run the scenario. */
  unasked?: boolean;
  verdict?: Verdict;
  /** Both engines follow the rules, which leave this open. */
  bothRight?: boolean;
}

export const standingKey = ({ documented, like, verdict }: Standing): string =>
  `${documented} ${like} ${verdict}`;

export class Arbiter {
  /** Each engine that is a QEMU. */
  readonly oracle: QemuBuild | undefined;
  readonly target: QemuBuild | undefined;
  /** The accepted engines that must be run. For a QEMU, its departures stand for an accepted model of it. */
  readonly lookalikes: readonly Engine[];
  private readonly reference: Engine | undefined;

  constructor(readonly pair: EnginePair) {
    [this.oracle, this.target] = (['oracle', 'target'] as const).map((role) => {
      const model = departureModelOf(pair[role]);
      return model && new QemuBuild(pair, role, model);
    });
    this.lookalikes = pair.lookalikes.filter((engine) => !(this.target && isModelOfQemu(engine)));
    if (pair.oracle.name !== 'reference')
      this.reference = modelEngine('reference', MODELS.reference, pair.profile?.behaviour);
  }

  /** For each step of a scenario. The results are asked for only if there is anybody to compare them with. */
  async standingsOf(resultsOf: () => Results): Promise<(step: number) => Standing> {
    if (!this.target && !this.reference && this.lookalikes.length === 0) return () => ({ documented: false });
    const results = resultsOf();
    const isDocumented = await this.target?.documentedSteps(results.scenario, results.target);
    const likeAt = await lookalikesOf(this.pair, this.lookalikes, results);
    const verdictAt = this.verdictsOf(results);
    return (step) => {
      const judged = verdictAt?.(step);
      // A target that has come to follow the rules needs no explaining.
      const documented = judged?.verdict === 'fixed' || (isDocumented?.(step) ?? false);
      return { documented, like: likeAt?.(step), unasked: !likeAt, ...judged };
    };
  }

  async standingOf(shown: Shown): Promise<Standing> {
    return (await this.standingsOf(() => shown))(shown.divergence.step);
  }

  /**
   * The same for a shrunk case. If the side that seems right is wrong at an earlier step, which the case then needs,
   * its last step may only have gone uncompared.
   */
  async finalStandingOf(shown: Shown): Promise<Standing> {
    const standing = await this.standingOf(shown);
    const { scenario, divergence } = shown;
    const side = standing.verdict === 'fixed' ? shown.target : standing.verdict === 'broken' && shown.oracle;
    const right = side && !divergence.crash && (this.reference?.runNow?.(scenario) as Outcome);
    if (
      !right ||
      isFailure(side) ||
      sameStepOutcome(right.steps[divergence.step] as StepOutcome, side.steps[divergence.step] as StepOutcome)
    )
      return standing;
    const isClouded = this.pair.divergingSteps({ scenario, oracle: right, target: side }, false).length > 0;
    return isClouded ? { ...standing, verdict: 'changed' } : standing;
  }

  /** The accepted model of QEMU, if any, that has all of these. */
  modelWith(departures: readonly string[]): string | undefined {
    const hasAll = (engine: Engine): boolean =>
      departures.every((id) => departureModelOf(engine)?.departures.some((row) => row.id === id));
    return this.pair.lookalikes.find((engine) => isModelOfQemu(engine) && hasAll(engine))?.name;
  }

  private verdictsOf(
    results: Results,
  ): ((step: number) => Pick<Standing, 'verdict' | 'bothRight'>) | undefined {
    const { scenario, oracle, target } = results;
    const right = this.reference?.runNow?.(scenario);
    if (!right || isFailure(right)) return undefined;
    if (isFailure(target) || target.steps.length !== scenario.steps.length)
      return () => ({ verdict: 'broken' });
    const wrongSteps = (outcome: Outcome): Set<number> =>
      new Set(this.pair.divergingSteps({ scenario, oracle: right, target: outcome }, false));
    const [oracleWrong, targetWrong] = [wrongSteps(oracle), wrongSteps(target)];
    return (step) => {
      if (oracleWrong.has(step) !== targetWrong.has(step))
        return { verdict: targetWrong.has(step) ? 'broken' : 'fixed' };
      if (oracleWrong.has(step)) return { verdict: 'changed' };
      // Under --strict the rules' own way of splitting is the right one.
      const isExact = ({ steps }: Outcome): boolean =>
        this.pair.strict && sameStepOutcome(right.steps[step] as StepOutcome, steps[step] as StepOutcome);
      if (isExact(oracle)) return { verdict: 'broken' };
      return isExact(target) ? { verdict: 'fixed' } : { verdict: 'changed', bothRight: true };
    };
  }
}
