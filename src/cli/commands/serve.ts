import { serve } from '../../engines/protocol/serve.js';
import { Subcommand, type EngineFlags } from '../options.js';

export const command = new Subcommand('serve')
  .description('answer scenarios on standard input with outcomes, as JSON Lines')
  .argument('<engine>', 'the engine that answers')
  .profileOption()
  .timeoutOption()
  .enginesHelp()
  .examples('serve reference < scenarios.jsonl')
  .action((name: string, { timeout, profile }: EngineFlags) => serve(name, timeout, profile));
