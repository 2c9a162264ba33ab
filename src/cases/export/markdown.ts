import { printable } from '../../host/text.js';
import { present } from '../wording.js';

/** Text that Markdown, and a tracker that reads mentions, show as it is. */
export const prose = (text: string): string =>
  printable(text)
    .trim()
    .replace(/[\\`*[\]<>&|~#@$!]|(?<![a-z\d])_|_(?![a-z\d])|^[-+=]|(?<=^\d+)[.)](?!\S)/gi, '\\$&');

/** The fence is longer than any run of backticks inside it. */
export function fenced(language: string, text: string): string {
  const longest = (text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 2);
  const fence = '`'.repeat(longest + 1);
  return `${fence}${language}\n${text.trimEnd()}\n${fence}`;
}

/** A version without the path of its binary, which is nothing to post. */
export const withoutPath = (version: string): string => version.replace(/, \/.*/, '');

/** A document of the blocks that apply. */
export const markdown = (...blocks: (string | false | undefined)[]): string =>
  `${present(...blocks).join('\n\n')}\n`;
