import type { Scenario } from '../../scenario/scenario.js';
import type { Draw } from '../scenarios/batches.js';
import { diagnose, siteOf } from '../compare/signature.js';
import { mix32 } from '../generate/prng.js';
import { withGroup } from '../groups/name-group.js';
import { lookalikesOf } from '../known/lookalikes.js';
import { unlessOutOfTime } from '../pair/deadline.js';
import type { EnginePair, Shown } from '../pair/engine-pair.js';
import type { Finding } from '../pair/finding.js';
import { Investigator } from '../pair/investigator.js';
import type { Screened } from '../pair/screen.js';
import { Crashes } from './crashes.js';
import { leadsOf, type Lead } from './lead.js';
import { OwnCases } from './own-cases.js';
import { Primer } from './primer.js';
import { Arbiter, standingKey, type Standing } from './standing.js';

/**
 * Each known symptom, rare or frequent, is shrunk again about once every `times * index` scenarios, kept between `least`
 * and `most`. A shrink costs as much as 50 scenarios, and real QEMU shows about 80 symptoms.
 */
const SAMPLE_EVERY = { times: 4, least: 2000, most: 50_000 };

/** Where a case lies while it is shrunk, in case that takes the process down or the time runs out. */
export interface Workbench {
  put(index: number, scenario: Scenario): void;
  clear(index: number): void;
}

/** A finding, with what a later divergence must have in common with it to be counted as its repeat. */
interface Precedent {
  finding: Finding;
  standing: string;
  needs: readonly string[];
  /** It shrank into a departure that only happened to lie beside it, and so says little of others with its symptom. */
  drifted: boolean;
}

function isInSample({ index, divergence }: Lead, share: number): boolean {
  const chance = (mix32(mix32(index) + divergence.step) >>> 0) / 2 ** 32;
  const { times, least, most } = SAMPLE_EVERY;
  return chance * share * Math.min(Math.max(times * index, least), most) < 1;
}

const covers = ({ needs, standing }: Precedent, lead: Lead, wanted: Standing): boolean =>
  standing === standingKey(wanted) && needs.every((trait) => lead.traits().includes(trait));

/** Decides which divergences are shrunk, and which are only counted as repeats of one that was. */
export class Triage {
  readonly ownCases: OwnCases;
  private readonly investigator: Investigator;
  private readonly arbiter: Arbiter;
  private readonly primer: Primer;
  private readonly crashes: Crashes;
  /** Nothing for a lead that only followed from an earlier step's divergence: an echo. */
  private readonly outcomes = new WeakMap<Lead['divergence'], Precedent | undefined>();

  constructor(
    private readonly pair: EnginePair,
    draw: Draw,
    private readonly workbench?: Workbench,
  ) {
    this.investigator = new Investigator(pair);
    this.arbiter = new Arbiter(pair);
    const shrunk = async (lead: Lead): Promise<Finding | undefined> => (await this.shrunk(lead))?.finding;
    this.ownCases = new OwnCases(draw, this.arbiter, shrunk);
    this.crashes = new Crashes(this.arbiter, shrunk);
    this.primer = new Primer(this.arbiter, draw);
  }

  async findingsOf(screened: Screened, index: number): Promise<Finding[]> {
    const leads = screened.results
      ? ((await unlessOutOfTime(leadsOf(this.arbiter, screened, index))) ?? [])
      : [];
    this.primer.offer(screened, index, leads);
    const findings: Finding[] = [];
    for (const lead of leads) {
      const finding =
        (await unlessOutOfTime(this.ownCases.standingFor(lead))) ??
        (await unlessOutOfTime(
          lead.divergence.class === 'crash' ? this.crashes.findingOf(lead) : this.findingOf(lead),
        ));
      if (finding) findings.push(finding);
    }
    return findings;
  }

  private async findingOf(lead: Lead): Promise<Finding | undefined> {
    // A hang tells nothing of its kind until it is shrunk.
    if (lead.divergence.class === 'hang') return (await this.shrunk(lead))?.finding;
    const { leads, share } = await this.primer.earlierLike(lead);
    const sample = share > 0 && isInSample(lead, share) ? (await this.shrunk(lead))?.finding : undefined;
    if (sample?.group) return sample;
    const repeated = await this.precedentAmong(leads, lead, lead.standing);
    const finding = (repeated ?? (await this.shrunk(lead, leads)))?.finding;
    if (!finding || finding.group) return finding;
    // Time ran out before its cause was known. The run names the case as unfinished, and counts it by its symptom.
    const earlier = leads.map(({ divergence }) => this.outcomes.get(divergence));
    return (
      earlier.find((one) => one?.finding.group && one.standing === standingKey(lead.standing))?.finding ??
      finding
    );
  }

  /** The earlier leads are shrunk in their order, and only as far as needed, so every worker comes to the same. */
  private async precedentAmong(
    leads: readonly Lead[],
    lead: Lead,
    standing: Standing,
  ): Promise<Precedent | undefined> {
    const found: Precedent[] = [];
    for (const earlier of leads) {
      if (found.some((precedent) => !precedent.drifted && covers(precedent, earlier, earlier.standing)))
        continue;
      const precedent = await this.shrunk(earlier);
      if (!precedent) continue;
      found.push(precedent);
      // If a second one drifts too, that is what the symptom comes to.
      if (covers(precedent, lead, standing) && (!precedent.drifted || found.length > 1)) return precedent;
    }
    return found.find((precedent) => covers(precedent, lead, standing));
  }

  private async shrunk(lead: Lead, earlier: readonly Lead[] = []): Promise<Precedent | undefined> {
    if (!this.outcomes.has(lead.divergence))
      this.outcomes.set(lead.divergence, await this.shrink(lead, earlier));
    return this.outcomes.get(lead.divergence);
  }

  private async shrink(lead: Lead, earlier: readonly Lead[]): Promise<Precedent | undefined> {
    const { index, divergence } = lead;
    const { investigator, arbiter, workbench } = this;
    const results = lead.results();
    const trial = divergence.crash
      ? { ...results, divergence }
      : await investigator.isolate(results, divergence.step, await this.disturbances(lead));
    if (!trial) {
      const flaky = await investigator.unlessRepeated(results, divergence, index);
      return flaky && this.precedentOf(flaky, lead, lead.standing);
    }
    // Alone, it may turn out to be of another standing than it seemed among the other divergences.
    const standing = await arbiter.standingOf(trial);
    const isAsSeemed = standingKey(standing) === standingKey(lead.standing);
    const repeated = isAsSeemed ? undefined : await this.precedentAmong(earlier, lead, standing);
    if (repeated) return repeated;

    workbench?.put(index, trial.scenario);
    const keepsDeparture = (standing.documented && arbiter.target?.keepsDepartureOf(trial)) || (() => true);
    const finding = await investigator.investigate(trial, index, {
      invariant: async (simpler) => keepsDeparture(simpler) && this.keeps(standing, simpler),
      removalsOnly: lead.isWritten,
    });
    const precedent = await this.precedentOf(finding, lead, standing);
    if (finding.provisional || !precedent.finding.group) workbench?.put(index, finding.scenario);
    else workbench?.clear(index);
    return precedent;
  }

  /** A case may come within reach of an accepted engine as it shrinks, since that may lack some of its features. */
  private async keeps(standing: Standing, simpler: Shown): Promise<boolean> {
    const now = await this.arbiter.standingOf(simpler);
    return standingKey(standing.unasked ? { ...now, like: undefined } : now) === standingKey(standing);
  }

  private async precedentOf(found: Finding, lead: Lead, standing: Standing): Promise<Precedent> {
    const { investigator, arbiter, pair } = this;
    const { target } = arbiter;
    const final = found.flaky
      ? standing
      : ((await unlessOutOfTime(arbiter.finalStandingOf(found))) ?? standing);
    const { finding, needs } = await withGroup(found, final, arbiter, {
      ...pair.scope,
      shouldStop: () => pair.deadline.isOverdue,
      isClouded: target && ((scenario) => target.stepsWrongInRelease(scenario).length > 0),
      check: async (scenario) => {
        const trial = await investigator.check(scenario, pair.patienceFor(found.divergence));
        const isAlike = trial && siteOf(trial.divergence) === siteOf(found.divergence);
        return isAlike && (await unlessOutOfTime(this.keeps(final, trial))) ? trial : undefined;
      },
    });
    // A scenario that lacks what this bug needs shows another. The search may have brought in traits of its own.
    const had = needs.filter((trait) => lead.traits().includes(trait));
    const [cause] = diagnose(found.scenario, found.divergence).causes;
    const drifted = final.documented && cause !== undefined && cause !== lead.cause;
    return { finding, standing: standingKey(standing), needs: had, drifted };
  }

  /**
   * The steps whose echo a divergence may be: those that diverge, and those at which the target has mended a bug of
   * the accepted engine, whose devices then hold other values than the target's.
   */
  private async disturbances({ sightings, standing, results }: Lead): Promise<number[]> {
    const { lookalikes } = this.arbiter;
    const likeAt =
      standing.like === undefined ? await lookalikesOf(this.pair, lookalikes, results()) : undefined;
    const unlike = likeAt ? [...results().scenario.steps.keys()].filter((step) => !likeAt(step)) : [];
    return [...sightings.map(({ divergence }) => divergence.step), ...unlike];
  }
}
