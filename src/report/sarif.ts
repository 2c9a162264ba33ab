// What a run's SARIF and an audit's have in common.
import { isAbsolute, relative, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import { packageVersion } from '../host/package-path.js';

/** In a SARIF message, `[text](target)` is a link and `{0}` a placeholder. */
export const sarifMessage = (text: string): object => ({
  text: text.replace(/[[\]\\]/g, '\\$&').replace(/[{}]/g, '$&$&'),
});

/** Code scanning finds a file only by its path from the repository's root, which is where the command is run. */
export function sarifLocation(file: string, startLine?: number): object {
  const path = relative('.', file);
  const isOutside = isAbsolute(file) && path.split(sep)[0] === '..';
  const uri = isOutside ? pathToFileURL(file).href : path.split(sep).map(encodeURIComponent).join('/');
  return { physicalLocation: { artifactLocation: { uri }, region: startLine && { startLine } } };
}

/** A SARIF 2.1.0 log of one run. */
export function sarifLog(
  rules: object[],
  invocation: object,
  results: object[],
  properties?: object,
): object {
  const tool = { driver: { name: 'mmiofuzz', version: packageVersion(), rules } };
  const runs = [{ tool, invocations: [invocation], results, properties }];
  return { $schema: 'https://json.schemastore.org/sarif-2.1.0.json', version: '2.1.0', runs };
}
