import { mergeShards, type MergeRequest } from '../../run/merge-shards.js';
import { printConclusion, ReportingCommand } from '../run-output.js';

export const command = new ReportingCommand('merge')
  .description('join the shards of a run into one report')
  .argument('<dirs...>', "the shards' folders")
  .option('--partial', 'report even if a shard is missing or unfinished')
  .reportOptions('add the scenarios that reached new cells to this folder')
  .examples('merge reports/shard-* --out reports/night')
  .action(async (dirs: string[], flags: MergeRequest & { json?: boolean }) =>
    printConclusion(await mergeShards(dirs, flags), flags),
  );
