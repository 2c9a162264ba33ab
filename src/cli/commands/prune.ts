import { pruneSeeds } from '../../fuzz/coverage/prune.js';
import { formatJson } from '../../host/format-json.js';
import { plural, printable } from '../../host/text.js';
import { Subcommand } from '../options.js';

export const command = new Subcommand('prune')
  .description('remove the scenarios of a seed folder that reach no cell of their own')
  .argument('<dir>', 'the folder that run was given as --seeds; only files that a run wrote are removed')
  .option('--dry-run', 'list them and remove nothing')
  .jsonOption()
  .examples('prune seeds --dry-run')
  .action(async (dir: string, { dryRun = false, json }: { dryRun?: boolean; json?: boolean }) => {
    const pruning = await pruneSeeds(dir, dryRun);
    const { kept, removed, cells } = pruning;
    const summary = `${dir}: ${dryRun ? 'would remove' : 'removed'} ${removed.length} of ${plural(kept + removed.length, 'scenario')}; the rest reach the same ${plural(cells, 'cell')}.`;
    const lines = [...(dryRun ? removed : []), summary].map(printable);
    process.stdout.write(json ? formatJson({ version: 1, dryRun, ...pruning }) : `${lines.join('\n')}\n`);
  });
