import { distance } from 'fastest-levenshtein';

/** ` (did you mean "x"?)` if one of `known` is close to `word`, else nothing. */
export function suggestion(word: string, known: Iterable<string>): string {
  const plain = (text: string): string => text.slice(0, 200).toLowerCase().replace(/[-_]/g, '');
  let best: string | undefined;
  let bestDistance = Math.min(3, Math.floor(word.length / 2)) + 1;
  for (const candidate of known) {
    const apart = distance(plain(word), plain(candidate));
    if (apart < bestDistance) [best, bestDistance] = [candidate, apart];
  }
  return best === undefined ? '' : ` (did you mean ${JSON.stringify(best)}?)`;
}

export function unknownWord(what: string, word: string, known: readonly string[]): string {
  return `unknown ${what} ${JSON.stringify(word)}${suggestion(word, known) || `; expected one of ${known.join(', ')}`}`;
}
