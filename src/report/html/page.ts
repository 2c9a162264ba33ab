import { existsSync, readFileSync, statSync } from 'node:fs';
import { InputError } from '../../scenario/errors.js';
import { html, markup, type Content, type Markup } from './markup.js';
import { SHARED_STYLES } from './styles.js';

export interface Section {
  /** For links: lower-case words and hyphens. */
  id: string;
  heading: string;
  /** The section is left out if this is `false` or `undefined`. */
  body: Content;
}

interface Page {
  title: string;
  /** Goes under the title. */
  intro?: Content;
  /** More style rules, as a `markup` template. */
  styles?: Markup;
  sections: readonly Section[];
}

/** One file that needs no other. Its policy lets it load nothing and run nothing. */
export function htmlPage({ title, intro, styles, sections: all }: Page): string {
  const sections = all.filter(({ body }) => body);
  const links = sections.map(({ id, heading }) => html`<a href="#${id}">${heading}</a>`);
  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title>
<style>${SHARED_STYLES}${styles}</style>
</head>
<body>
<header><h1>${title}</h1>${intro}${links.length > 2 && html`<nav>${links}</nav>`}</header>
<main>
${sections.map(({ id, heading, body }) => markup`<section id="${id}"><h2>${heading}</h2>${body}</section>\n`)}
</main>
</body>
</html>
`.toString();
}

/** Far more than a page of ours has. */
const MAX_PAGE_BYTES = 256 << 20;

/** For `--html`: refuses a file that holds anything but an earlier page with this title, such as source or a disk image. */
export function requireOwnPage(path: string, title: string, command: string): void {
  const old = existsSync(path) ? statSync(path) : undefined;
  if (!old?.isFile() || old.size === 0) return;
  if (old.size > MAX_PAGE_BYTES || !readFileSync(path).includes(`<title>${title}</title>`))
    throw new InputError(
      `${path}: ${command} did not write this file, so it will not replace it; give --html another name`,
    );
}
