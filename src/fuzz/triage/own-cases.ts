// Each departure of QEMU has a case of its own. A run tries them all, so that it shows every departure that its QEMU has
// whatever the seed. In a timed run they also stand for the documented divergences, which then need no shrinking.
import { unlessOutOfTime } from '../pair/deadline.js';
import type { Finding } from '../pair/finding.js';
import { takesShortWay } from '../pair/foretold.js';
import { screen } from '../pair/screen.js';
import type { Draw } from '../scenarios/batches.js';
import { isSendable } from '../shrink/passes.js';
import { leadsOf, type Lead } from './lead.js';
import type { Arbiter } from './standing.js';

/** Several departures can give one symptom. The model is asked which this many times, and its answers are then reused in turn. */
const TOLD_AFRESH = 3;

export class OwnCases {
  private shown: Finding[] | undefined;
  private readonly idsBySymptom = new Map<string, string[]>();
  private readonly harmful = new Map<string, Finding | undefined>();

  constructor(
    private readonly draw: Draw,
    private readonly arbiter: Arbiter,
    private readonly shrunk: (lead: Lead) => Promise<Finding | undefined>,
  ) {}

  async findings(): Promise<Finding[]> {
    if (this.shown) return this.shown;
    const { arbiter } = this;
    const { map, features, profile } = this.draw;
    const cases = map ? [] : ((arbiter.target ?? arbiter.oracle)?.model.cases ?? []);
    const findings: Finding[] = [];
    for (const { scenario } of cases) {
      if (!isSendable(scenario, { features: new Set(features), limits: profile?.limits })) continue;
      const [screened] = await screen(arbiter.pair, [scenario]);
      const [lead] = (screened && (await unlessOutOfTime(leadsOf(arbiter, screened, 0)))) ?? [];
      const finding = lead && (await unlessOutOfTime(this.shrunk({ ...lead, isWritten: true })));
      if (finding) findings.push(finding);
    }
    return (this.shown = findings);
  }

  /** The finding that stands for a documented divergence. Nothing if it must be looked into after all. */
  async standingFor(lead: Lead): Promise<Finding | undefined> {
    const id =
      lead.standing.documented && takesShortWay(this.arbiter.pair, this.draw) && this.departureOf(lead);
    if (!id) return undefined;
    // A departure's own case need not show the harm, so the first that gives a guest wrong bytes is shrunk too.
    if (!this.harmful.has(id) && this.givesWrongBytes(lead)) this.harmful.set(id, await this.shrunk(lead));
    return [this.harmful.get(id), ...(await this.findings())].find((one) => one?.group?.id === id);
  }

  private departureOf({ symptom, results, divergence }: Lead): string | undefined {
    const { target } = this.arbiter;
    const ids = this.idsBySymptom.get(symptom) ?? [];
    this.idsBySymptom.set(symptom, ids);
    const [id] =
      ids.length < TOLD_AFRESH
        ? (target?.needed({ ...results(), divergence }, target.model.usual) ?? [])
        : ids.splice(0, 1);
    if (id) ids.push(id);
    return id;
  }

  private givesWrongBytes({ sightings, divergence, results }: Lead): boolean {
    const whole = sightings[0]?.divergence === divergence && this.arbiter.pair.compare(results()).divergence;
    return Boolean(
      whole && whole.class !== 'status' && [whole.class, ...whole.consequences].includes('value'),
    );
  }
}
