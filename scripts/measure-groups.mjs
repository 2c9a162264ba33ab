// How well findings are grouped: the groups that each mutant of `fast` gives alone, and whether two at once share one.
// usage: node scripts/measure-groups.mjs [PAIRS]    after "npm run build"
import { openEngine } from '../dist/src/engines/engine-table.js';
import { fastEngine } from '../dist/src/engines/fast/fast-engine.js';
import { MUTANTS } from '../dist/src/engines/mutants/mutant-table.js';
import { edit } from '../dist/src/engines/mutants/mutant.js';
import { importPatched } from '../dist/src/engines/mutants/patched-import.js';
import { BATCH_SCENARIOS } from '../dist/src/fuzz/scenarios/batches.js';
import { Prng } from '../dist/src/fuzz/generate/prng.js';
import { fuzzBatch } from '../dist/src/fuzz/loop.js';
import { Deadline } from '../dist/src/fuzz/pair/deadline.js';
import { EnginePair } from '../dist/src/fuzz/pair/engine-pair.js';
import { Triage } from '../dist/src/fuzz/triage/triage.js';

const SCENARIOS = 512;
const ENOUGH_FINDINGS = 10;
/** Only a mutant that hangs takes this long. */
const LONGEST_MS = 20_000;

/** A mutant stands for a user's dispatcher, which may split an access in another legal way. */
async function pairOf(target, strict) {
  const settings = { oracle: 'reference', target: target.name, strict, timeoutMs: 1000 };
  return new EnginePair(await openEngine('reference', 1000), { ...target, exact: false }, settings);
}

async function findingsOf(pair, enough) {
  const draw = { seed: 1, features: [...pair.features] };
  const found = new Set();
  pair.deadline = new Deadline(Date.now() + LONGEST_MS);
  const shouldStop = () => found.size >= enough || pair.deadline.hasCome;
  const parts = { pair, draw, triage: new Triage(pair, draw), shouldStop };
  for (let start = 0; start < SCENARIOS && !shouldStop(); start += BATCH_SCENARIOS)
    for await (const { findings } of fuzzBatch(parts, start))
      findings.forEach((finding) => found.add(finding));
  pair.deadline = new Deadline();
  return [...found].filter(({ group }) => group);
}

const distinct = (findings, key) => [...new Set(findings.map(key))];

const alone = [];
for (const mutant of MUTANTS.filter(({ base }) => !base)) {
  const pair = await pairOf(await openEngine(`mutant:${mutant.name}`, 1000), 'strictOnly' in mutant);
  const findings = await findingsOf(pair, ENOUGH_FINDINGS);
  const [signatures, ids] = [
    distinct(findings, (one) => one.signature),
    distinct(findings, (one) => one.group.id),
  ];
  console.log(`${mutant.name}: ${signatures.length} signatures, ${ids.length} groups`);
  for (const title of distinct(findings, (one) => one.group.title)) console.log(`    ${title}`);
  if (ids.length > 0) alone.push({ mutant, pair, signatures, ids });
}
const counts = alone.map(({ ids }) => ids.length).sort((a, b) => a - b);
const total = (key) => alone.reduce((sum, one) => sum + one[key].length, 0);
console.log(
  `\n${alone.length} mutants were found, with ${total('signatures')} signatures and ${total('ids')} groups.`,
);
console.log(
  `Median ${counts[counts.length >> 1]}; one group: ${counts.filter((count) => count === 1).length};`,
  `more than three: ${counts.filter((count) => count > 3).length}.`,
);

const pairs = alone.flatMap((a, i) => alone.slice(i + 1).map((b) => [a, b]));
const nameOf = (both) => both.map(({ mutant }) => mutant.name).join(' + ');
const alike = pairs.filter(([a, b]) => a.ids.some((id) => b.ids.includes(id)));
console.log(
  `${alike.length} of ${pairs.length} pairs give a group of one id when run apart: ${alike.map(nameOf).join(', ')}`,
);

// Together, a finding of one may also slip into the other as it is reduced. Mutants of one area are the likeliest to.
const random = new Prng(1, 1);
const near = pairs.filter(([a, b]) => a.mutant.area === b.mutant.area);
let [tried, merged] = [0, 0];
while (tried < Number(process.argv[2] ?? 40) && near.length > 0) {
  const [both] = near.splice(random.pick([...near.keys()]), 1);
  // The empty edit gives the pair a table of routes of its own.
  const own = edit('route', 'let rowsUsed', `/* ${nameOf(both)} */ let rowsUsed`);
  const patches = [...both.flatMap(({ mutant }) => mutant.patches), own];
  // Two edits of one line cannot both be made.
  const { runFast } = await importPatched('src/engines/fast/run-fast', patches).catch(() => ({}));
  if (!runFast) continue;
  const pair = await pairOf(
    fastEngine(both[0].pair.target.name, runFast),
    both.some((one) => one.pair.strict),
  );
  const owners = new Map();
  for (const { scenario, group } of await findingsOf(pair, ENOUGH_FINDINGS)) {
    const shows = await Promise.all(
      both.map(async (one) => (await one.pair.tryOne(scenario)).divergence !== undefined),
    );
    if (shows[0] !== shows[1]) owners.set(group.id, new Set(owners.get(group.id)).add(shows[0]));
  }
  const shared = [...owners].filter(([, sides]) => sides.size > 1).map(([id]) => id);
  if (shared.length > 0) console.log(`merged: ${nameOf(both)}: ${shared.join(', ')}`);
  tried++;
  merged += Number(shared.length > 0);
}
console.log(`${merged} of ${tried} pairs from one area were merged when run together.`);
