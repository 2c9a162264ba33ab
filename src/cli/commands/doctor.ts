import { openCase } from '../../cases/open-case.js';
import { formatJson } from '../../host/format-json.js';
import { diagnosisText } from '../../run/doctor/doctor-text.js';
import { diagnose } from '../../run/doctor/doctor.js';
import { suggestProfile } from '../../run/doctor/suggest/suggest-profile.js';
import { profileToJson } from '../../scenario/profile-schema.js';
import { EXIT } from '../exit.js';
import { Subcommand, type EngineFlags } from '../options.js';
import { say } from '../output.js';

type DoctorFlags = EngineFlags & { map?: string; suggestProfile?: boolean; json?: boolean };

async function doctor(names: string[], flags: DoctorFlags): Promise<void> {
  const map = flags.map === undefined ? undefined : openCase(flags.map, { say }).scenario;
  const settings = { timeoutMs: flags.timeout, profile: flags.profile, map };
  if (flags.suggestProfile) {
    const { profile, text } = await suggestProfile(names, settings);
    return void process.stdout.write(flags.json ? formatJson(profileToJson(profile)) : text);
  }
  const diagnosis = await diagnose(names, settings);
  process.stdout.write(flags.json ? formatJson(diagnosis) : diagnosisText(diagnosis));
  if (diagnosis.engines.some(({ status }) => status === 'broken')) process.exitCode = EXIT.couldNotRun;
}

export const command = new Subcommand('doctor')
  .description('say which engines work on this machine, and what is missing')
  .argument('[engine...]', 'check these instead of the usual ones')
  .option('--suggest-profile', 'try small scenarios on one engine, and print a profile to confirm')
  .profileOption()
  .option('--map <file>', "send only this scenario's map")
  .timeoutOption()
  .jsonOption()
  .examples(
    'doctor',
    'doctor qemu:build/qemu-system-x86_64 exec:./my-dispatcher',
    'doctor exec:./my-dispatcher --suggest-profile > profile.json',
  )
  .action(doctor);
