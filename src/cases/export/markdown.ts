import { printable } from '../../host/text.js';
import { present } from '../wording.js';

/** Text that Markdown, and a tracker that reads mentions, show as it is. */
export const prose = (text: string): string =>
  printable(text)
    .trim()
    .replace(/[\\`*[\]<>&|~#@$!]|(?<![a-z\d])_|_(?![a-z\d])|^[-+=]|(?<=^\d+)[.)](?!\S)/gi, '\\$&');

/** A version without the path of its binary, which is nothing to post. */
export const withoutPath = (version: string): string => version.replace(/, \/.*/, '');

/** A document of the blocks that apply. */
export const markdown = (...blocks: (string | false | undefined)[]): string =>
  `${present(...blocks).join('\n\n')}\n`;
