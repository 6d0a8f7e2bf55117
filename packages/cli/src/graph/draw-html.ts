import { createHash } from 'node:crypto';
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { PAGE_STYLE } from './page-style';
import type { Picture } from './page/picture';

const BODY = `<header>
  <input id="search" type="search" placeholder="Search ( / )" aria-label="Search" autocomplete="off">
  <div id="summary"></div>
</header>
<nav id="panel"><noscript><p>This page needs JavaScript. The text format shows the same wiring.</p></noscript></nav>
<main>
  <div id="viewport"><div id="drawing">
    <div id="modules"></div>
    <svg aria-hidden="true">
      <marker id="head" viewBox="0 0 6 6" refX="6" refY="3" markerWidth="5.5" markerHeight="5.5" orient="auto"><path d="M0 0L6 3L0 6z"/></marker>
      <g id="arrows"></g>
    </svg>
    <div id="cards"></div>
  </div></div>
  <p id="hint" hidden>Choose a provider or a module to see its arrows.</p>
  <button id="all" hidden>← Whole app</button>
</main>
<footer>
  <span class="key singleton">singleton</span><span class="key call">call</span><span class="key transient">transient</span>
  <span class="key channel">channel</span><span class="key line">needs</span><span class="key line uses">looks up</span>
  <label><input id="isolate" type="checkbox">Only neighbours</label>
  <span>
    <button id="zoom-out" aria-label="Zoom out">−</button>
    <button id="zoom-in" aria-label="Zoom in">+</button>
    <button id="fit">Fit</button>
  </span>
</footer>`;

/** One file that loads nothing. The app's names are only in its data, and the policy lets no other script run. */
export function drawHtml(picture: Picture): string {
  const script = pageScript();
  const policy = `default-src 'none'; script-src ${hashOf(script)}; style-src ${hashOf(PAGE_STYLE)}`;
  // ASCII alone survives a shell that recodes what is redirected, and without "<" no name can end the element.
  const data = JSON.stringify(picture).replace(/[^ -;=-~]/g, asEscape);
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Wiring</title>
<style>${PAGE_STYLE}</style>
${BODY.replace(/[^\n -~]/g, (character) => `&#${character.charCodeAt(0)};`)}
<script id="picture" type="application/json">${data}</script>
<script>${script}</script>
</html>`;
}

/** The compiled files of page/, with as much of CommonJS as they need. */
function pageScript(): string {
  const folder = join(__dirname, 'page');
  const modules = readdirSync(folder)
    .filter((file) => file.endsWith('.js'))
    .sort()
    .map((file) => `'./${file.slice(0, -3)}'(exports) {\n${readFileSync(join(folder, file), 'utf8')}}`);
  const script = `
const modules = {\n${modules.join(',\n')}\n};
const loaded = {};
function require(name) {
  if (!loaded[name]) modules[name]((loaded[name] = {}));
  return loaded[name];
}
new (require('./page').Page)(JSON.parse(document.getElementById('picture').textContent));
`;
  // A browser hashes the script after it has made its line ends LF.
  return script.replaceAll('\r', '').replace(/[^\n -~]/g, asEscape);
}

function asEscape(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

function hashOf(text: string): string {
  return `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
}
