// One engine that is a QEMU, seen through the model of its departures.
import type { DepartureId } from '../../../oracles/qemu/departures.js';
import { explain, foretells, type DepartureModel, type Forecast } from '../../engines/departures.js';
import { qemuModelOf } from '../../engines/engine-table.js';
import { isFailure, runOne, type Engine, type EngineResult } from '../../engines/engine.js';
import { MODELS } from '../../engines/rules-engine.js';
import { sameStepOutcome } from '../../scenario/outcome.js';
import type { Scenario } from '../../scenario/scenario.js';
import type { EnginePair, Shown } from '../pair/engine-pair.js';
import { isSendable } from '../shrink/passes.js';

type Ids = readonly DepartureId[];

/** It is nothing but QEMU's departures. */
export const isModelOfQemu = ({ name }: Engine): boolean =>
  Object.hasOwn(MODELS, name) && name !== 'rfc-model' && qemuModelOf(name) !== undefined;

/** Past the point where a model has no outcome, anything fits. */
function fitsAt(forecast: Forecast, result: EngineResult, step: number): boolean {
  if (isFailure(result)) return foretells(forecast, result);
  const [expected, given, stop] = [forecast.steps[step], result.steps[step], forecast.stop];
  return expected && given ? sameStepOutcome(expected, given) : stop !== undefined && !stop.abortsIn;
}

const without = (ids: Ids, id: DepartureId): Ids => ids.filter((other) => other !== id);

export class QemuBuild {
  private found: Ids | undefined;

  constructor(
    private readonly pair: EnginePair,
    private readonly role: 'oracle' | 'target',
    readonly model: DepartureModel,
  ) {}

  /**
   * The departures that it has. A version number does not tell, so it is asked with their own cases. One that would
   * abort it is not tried, and there its release decides.
   */
  async departures(): Promise<Ids> {
    if (this.found) return this.found;
    const { pair, model } = this;
    const has = new Set(model.usual);
    for (const { id, scenario } of pair.scope.map ? [] : model.cases) {
      const expected = model.run(scenario, model.usual);
      if (expected.stop || !isSendable(scenario, pair.scope)) continue;
      const result = await runOne(pair[this.role], scenario, pair.settings.timeoutMs);
      if (foretells(expected, result)) continue;
      const shown = explain(model, scenario, result);
      if (shown?.[0] === id) has.add(id);
      else if (shown && !shown.includes(id)) has.delete(id);
    }
    const ids = model.departures.map(({ id }) => id).filter((id) => has.has(id));
    return (this.found = String(ids) === String(model.usual) ? model.usual : ids);
  }

  /** For each step, whether the model does as the build did. */
  async documentedSteps(scenario: Scenario, result: EngineResult): Promise<(step: number) => boolean> {
    if (isModelOfQemu(this.pair[this.role])) return () => true;
    const { model } = this;
    const usual = model.run(scenario, model.usual);
    const ids = foretells(usual, result) ? model.usual : await this.departures();
    if (ids === model.usual) return (step) => fitsAt(usual, result, step);
    // A patch that mends one departure can lay another bare. Where its release was right, that is a new bug.
    const [own, wrong] = [model.run(scenario, ids), this.stepsWrongInRelease(scenario)];
    return (step) => fitsAt(usual, result, step) || (fitsAt(own, result, step) && wrong.includes(step));
  }

  /** The steps at which its release departs from the rules in a way that counts. */
  stepsWrongInRelease(scenario: Scenario): number[] {
    const { steps } = this.model.run(scenario, this.model.usual);
    const told = { ...scenario, steps: scenario.steps.slice(0, steps.length) };
    const results = { scenario: told, oracle: this.model.run(told, []), target: { steps } };
    const untold = [...scenario.steps.keys()].slice(steps.length);
    return [...this.pair.divergingSteps(results, false), ...untold];
  }

  /** The fewest departures that give its very outcome, up to the divergence. Nothing if none do. */
  explanationOf(shown: Shown): string[] | undefined {
    const whole = explain(this.model, ...this.upTo(shown));
    // A case that was not fully shrunk may have earlier steps that the model cannot follow.
    const last = whole ? [] : [...this.needed(shown, this.model.usual)];
    return whole ?? (last.length > 0 ? last : undefined);
  }

  /** Those of the departures that bear on the divergence, gravest first. None if together they do not give it. */
  *needed(shown: Shown, ids: Ids): Iterable<DepartureId> {
    if (!this.fits(shown, ids)) return;
    for (const id of this.model.met(this.upTo(shown)[0], ids))
      if (!this.fits(shown, without(ids, id))) yield id;
  }

  /**
   * A test of whether a simpler case still needs the departure that this one needs most. Without it, a case would
   * often shrink into another departure beside it.
   */
  keepsDepartureOf(start: Shown): (simpler: Shown) => boolean {
    const [id] = this.needed(start, this.model.usual);
    const others = id && without(this.model.usual, id);
    return (simpler) => !others || !this.fits(simpler, others);
  }

  private fits(shown: Shown, ids: Ids): boolean {
    const [scenario, result] = this.upTo(shown);
    return fitsAt(this.model.run(scenario, ids), result, shown.divergence.step);
  }

  private upTo({ scenario, divergence, [this.role]: result }: Shown): [Scenario, EngineResult] {
    const end = divergence.step + 1;
    return [
      { ...scenario, steps: scenario.steps.slice(0, end) },
      isFailure(result) ? result : { steps: result.steps.slice(0, end) },
    ];
  }
}
