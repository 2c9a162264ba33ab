import { readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { packagePath } from '../../host/package-path.js';
import { HarnessError } from '../../scenario/errors.js';
import type { Patch } from './mutant.js';

const RELATIVE_IMPORT = /(?<=\bfrom ')\.[^']+(?=')/g;

const builtUrl = (file: string): string => pathToFileURL(packagePath('dist', `${file}.js`)).href;

function applyPatch(source: string, { file, find, replace, places = 1 }: Patch): string {
  const pattern = new RegExp(find.replace(/[.*+?^${}()|[\]\\]/g, '\\$&').replace(/\s+/g, '\\s+'), 'g');
  const count = source.match(pattern)?.length ?? 0;
  if (count !== places)
    throw new HarnessError(`a mutant is out of date: ${file} has ${count} places like "${find}"`);
  return source.replace(pattern, replace);
}

/**
 * Imports a private copy of one of our modules with edits to it or to what it imports.
 * A mutant is thereby the shipped code with a bug in it, and the shipped code has no switch for it.
 */
export async function importPatched(entry: string, patches: readonly Patch[]): Promise<unknown> {
  const copies = new Map<string, string>();
  const urlOfCopy = (url: string): string => {
    const known = copies.get(url);
    if (known !== undefined) return known;
    const own = patches.filter(({ file }) => builtUrl(file) === url);
    let differs = own.length > 0;
    const source = own
      .reduce(applyPatch, readFileSync(new URL(url), 'utf8'))
      .replace(RELATIVE_IMPORT, (path) => {
        const original = new URL(path, url).href;
        const copy = urlOfCopy(original);
        differs ||= copy !== original;
        return copy.replaceAll("'", '%27');
      });
    const named = `${source}\n//# sourceURL=mutated/${url.split('/').at(-1)}`;
    const copy = differs ? `data:text/javascript;base64,${Buffer.from(named).toString('base64')}` : url;
    copies.set(url, copy);
    return copy;
  };
  return import(/* @vite-ignore */ urlOfCopy(builtUrl(entry)));
}
