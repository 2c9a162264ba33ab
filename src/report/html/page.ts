import { html, markup, type Content, type Markup } from './markup.js';
import { SHARED_STYLES } from './styles.js';

export interface Section {
  /** For links: lower-case words and hyphens. */
  id: string;
  heading: string;
  body: Content;
}

export interface Page {
  title: string;
  /** Goes under the title. */
  intro?: Content;
  /** More style rules, as a `markup` template. */
  styles?: Markup;
  sections: readonly Section[];
}

/** One file that needs no other. Its policy lets it load nothing and run nothing. */
export function htmlPage({ title, intro, styles, sections }: Page): string {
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
