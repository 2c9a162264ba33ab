import { openCase } from '../../cases/open-case.js';
import { formatJson } from '../../host/format-json.js';
import { flatViewText, mapLines } from '../../report/flat-view-text.js';
import { atPlace, InputError } from '../../scenario/errors.js';
import { toJson } from '../../scenario/serialize.js';
import { suggestion } from '../../scenario/suggest.js';
import { Subcommand } from '../options.js';
import { say } from '../output.js';

function map(path: string, flags: { space?: string; json?: boolean }): void {
  const { scenario, pasted } = openCase(path, { say, space: flags.space });
  // In a dump the option has already chosen the address space.
  const space = pasted ? undefined : flags.space;
  const names = scenario.regions.map(({ name }) => name);
  if (space !== undefined && !names.includes(space)) {
    throw new InputError(`${path}: no region is named ${JSON.stringify(space)}${suggestion(space, names)}`);
  }
  const ranges = atPlace(path, () => mapLines(scenario, space));
  process.stdout.write(flags.json ? formatJson(toJson({ version: 1, ranges })) : flatViewText(ranges));
}

export const command = new Subcommand('map')
  .description("print a scenario's flat view: which region answers at each address")
  .argument('<file>', 'a scenario, a corpus entry or an "info mtree" dump')
  .option('--space <name>', 'show the address space with this root, or of this name in a dump')
  .jsonOption()
  .examples('map pc-map', 'map mtree.txt --space I/O')
  .action(map);
