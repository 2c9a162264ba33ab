// A crash is known by its site. The first in the run is the example, whichever worker meets it.
import { isSilent } from '../../host/crash.js';
import type { Scenario } from '../../scenario/scenario.js';
import { firstCauseOf } from '../compare/causes.js';
import { siteOf } from '../compare/signature.js';
import { traceSteps } from '../compare/trace.js';
import { traitsOf } from '../groups/traits.js';
import type { Finding } from '../pair/finding.js';
import { screen } from '../pair/screen.js';
import { leadsOf, type Lead } from './lead.js';
import type { Arbiter } from './standing.js';

/** A crash that would not repeat gets this many more chances to. */
const FLAKY_RETRIES = 2;

export class Crashes {
  private readonly bySymptom = new Map<string, { findings: Finding[]; retries: number }>();

  constructor(
    private readonly arbiter: Arbiter,
    private readonly shrunk: (lead: Lead) => Promise<Finding | undefined>,
  ) {}

  async findingOf(lead: Lead): Promise<Finding | undefined> {
    const known = this.bySymptom.get(lead.symptom) ?? { findings: [], retries: 0 };
    this.bySymptom.set(lead.symptom, known);
    const earlier = known.findings.filter(({ index }) => index < lead.index);
    const [first] = earlier;
    if (first?.flaky && known.retries++ < FLAKY_RETRIES) known.findings = [];
    else if (first) {
      // A process that fails from a leak may live on, and fail at everything.
      if (first.history) await this.arbiter.pair.restartTarget();
      const other = await this.otherSilentCrash(lead, earlier);
      if (!other) return first;
      lead = other;
    }
    const finding = await this.shrunk(lead);
    if (finding) known.findings = [...known.findings, finding].sort((a, b) => a.index - b.index);
    return finding;
  }

  /** Crashes that say nothing all look alike. One that outlasts the kinds of step that are known to crash is another. */
  private async otherSilentCrash(lead: Lead, known: readonly Finding[]): Promise<Lead | undefined> {
    const { crash } = lead.divergence;
    if (
      !crash ||
      !isSilent(crash) ||
      lead.standing.documented ||
      known.some(({ flaky, history }) => flaky || history)
    )
      return undefined;
    const kindsIn = (scenario: Scenario): string[] =>
      Array.from(traceSteps(scenario), (trace) => firstCauseOf(trace) ?? trace.step.op);
    const fatal = known.filter((finding) =>
      traitsOf(finding.scenario).every((trait) => lead.traits().includes(trait)),
    );
    const fatalKinds = new Set(fatal.map(({ scenario }) => kindsIn(scenario).at(-1)));
    const { scenario } = lead.results();
    const kinds = kindsIn(scenario);
    const steps = scenario.steps.filter((_, at) => !fatalKinds.has(kinds[at]));
    const [screened] = steps.length > 0 ? await screen(this.arbiter.pair, [{ ...scenario, steps }]) : [];
    const leads = screened ? await leadsOf(this.arbiter, screened, lead.index) : [];
    return leads.find(({ divergence }) => siteOf(divergence) === siteOf(lead.divergence));
  }
}
