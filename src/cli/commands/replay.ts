import { Command } from 'commander';
import { EnginePair } from '../../campaign/engine-pair.js';
import { diverges } from '../../campaign/investigator.js';
import { colour } from '../../report/colour.js';
import { explain } from '../../report/explain.js';
import { findingText } from '../../report/finding-text.js';
import { plural, printable } from '../../report/text.js';
import { EXIT } from '../exit.js';
import { examplesHelp, withEngineOptions, type EngineFlags } from '../options.js';
import { loadScenarioFile, settingsForFile } from '../scenario-file.js';

async function replay(paths: string[], flags: EngineFlags): Promise<void> {
  for (const file of paths.map(loadScenarioFile)) {
    const settings = settingsForFile(file, flags);
    const trial = await EnginePair.using(settings, (pair) => {
      pair.requireSupport(file.scenario, file.path);
      return pair.tryOne(file.scenario);
    });
    if (diverges(trial)) {
      process.exitCode = EXIT.finding;
      console.log(findingText(explain(trial, settings), { subtitle: printable(file.path) }, colour));
    } else {
      console.log(
        printable(
          `${file.path}: ${settings.oracle} and ${settings.target} agree on ${plural(trial.stepsCompared, 'step')}.`,
        ),
      );
    }
  }
}

export const command = withEngineOptions(
  new Command('replay').description('run scenario files on two engines and explain a divergence'),
)
  .argument('<file...>', 'scenarios or saved findings')
  .addHelpText('after', examplesHelp('replay case.json --target qemu-model'))
  .action(replay);
