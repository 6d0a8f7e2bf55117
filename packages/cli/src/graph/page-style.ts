/** The colours of the scopes differ also for the colour-blind, and each card names its scope besides. */
export const PAGE_STYLE = `
:root {
  color-scheme: light dark; --paper: #fff; --desk: #f6f7f9; --ink: #1b2230; --quiet: #5c6677; --rule: #dde1e8;
  --arrow: #97a1b3; --bad: #cf222e; --good: #1a7f37; --enlarge: 1;
}
@media (prefers-color-scheme: dark) {
  :root { --paper: #171b23; --desk: #0f1218; --ink: #e4e8ef; --quiet: #9aa4b5; --rule: #2c3340; --arrow: #616c80; --bad: #f4545e; --good: #3fb950; }
}
.singleton { --look: #2f74e0; } .call { --look: #e08a00; } .transient { --look: #0f9d84; }
.channel { --look: #9254de; } .missing { --look: var(--bad); }

* { box-sizing: border-box; }
[hidden] { display: none !important; }
body {
  margin: 0; height: 100vh; display: grid; grid-template: auto minmax(0, 1fr) auto / min(300px, 35vw) minmax(0, 1fr);
  font: 13px/1.4 system-ui, sans-serif; color: var(--ink); background: var(--paper);
}
button, input { font: inherit; color: inherit; }
button { padding: 0; border: 0; background: none; text-align: left; cursor: pointer; }
small, .quiet { color: var(--quiet); }
small { font-size: 11px; font-weight: 400; }

header { grid-column: 1 / -1; display: flex; align-items: center; border-bottom: 1px solid var(--rule); }
#search { flex: none; width: calc(min(300px, 35vw) - 28px); margin: 10px 14px; padding: 6px 10px; border: 1px solid var(--rule); border-radius: 7px; background: var(--desk); }
#summary { flex: 1; display: flex; flex-wrap: wrap; gap: 0 14px; align-items: baseline; padding: 0 16px; }
h1 { margin: 0; font-size: 15px; overflow-wrap: anywhere; }
.verdict { margin-left: auto; padding: 2px 10px; border-radius: 99px; font-weight: 600; color: var(--good); background: color-mix(in srgb, currentColor 12%, transparent); }
.verdict.bad { color: var(--bad); }

#panel { grid-row: 2 / 4; overflow: auto; padding: 0 14px 14px; border-right: 1px solid var(--rule); overflow-wrap: anywhere; }
#panel h2 { margin: 8px 0 0; font-size: 16px; }
#panel h3 { display: flex; justify-content: space-between; margin: 16px 0 6px; font-size: 12px; color: var(--quiet); }
#panel p { margin: 3px 0 0; }
.back { margin-top: 12px; color: var(--quiet); }
.row { display: flex; align-items: center; gap: 8px; width: 100%; padding: 3px 6px; border-radius: 5px; }
.row:hover { background: var(--desk); }
.row span { flex: 1; }
.row::before, .key::before { content: ''; flex: none; width: 9px; height: 9px; border-radius: 3px; background: var(--look); }
.problem { position: relative; margin-bottom: 8px; padding: 8px 10px 8px 38px; border-radius: 7px; background: color-mix(in srgb, var(--bad) 8%, var(--paper)); }
.problem button, .problem b { font-weight: 600; }
.problem button:hover { text-decoration: underline; }
.problem code { display: block; font-size: 11px; color: var(--quiet); }
.mark { position: absolute; min-width: 19px; max-width: 90px; padding: 0 5px; overflow: hidden; text-overflow: ellipsis; white-space: nowrap; border-radius: 10px; font: 700 11px/19px system-ui, sans-serif; text-align: center; color: #fff; background: #cf222e; }
.problem .mark { left: 9px; }

main { position: relative; }
#viewport { position: absolute; inset: 0; overflow: clip; background: var(--desk); cursor: grab; user-select: none; touch-action: none; }
#drawing, #drawing svg, .card, .module { position: absolute; }
#drawing { transform-origin: 0 0; }
#drawing svg { overflow: visible; pointer-events: none; }
.module { border: 1px solid var(--rule); border-radius: 12px; background: color-mix(in srgb, var(--ink) 4%, var(--desk)); }
.module button { position: absolute; z-index: 1; max-width: 100%; padding: 8px 14px 0; overflow: hidden; text-overflow: ellipsis; white-space: nowrap; font-weight: 600; color: var(--quiet); }
.module button:hover { color: var(--ink); }
.far .module button { inset: 0; padding: 0; text-align: center; font-size: calc(13px * var(--enlarge)); color: var(--ink); }
.card { padding: 0 10px; border: 1px solid color-mix(in srgb, var(--look) 55%, var(--paper)); border-left: 5px solid var(--look); border-radius: 7px; background: color-mix(in srgb, var(--look) 11%, var(--paper)); }
.card b, .card small { display: block; overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
.card b { font-weight: 600; }
.card.channel { border: 2px solid var(--look); border-radius: 23px; text-align: center; }
.card.missing { border: 2px dashed var(--bad); background: var(--paper); }
.card.broken:not(.missing) { box-shadow: 0 0 0 2px var(--bad); }
.card.chosen { outline: 2px solid var(--ink); outline-offset: 2px; }
.card .mark { z-index: 2; top: -10px; right: -8px; transform: scale(var(--enlarge)); }
.far .card { background: color-mix(in srgb, var(--look) 45%, var(--paper)); }
.far .card b, .far .card small { display: none; }
.faded { opacity: 0.2; }
#arrows path { fill: none; stroke: var(--arrow); stroke-width: calc(1.3px * var(--enlarge)); marker-end: url(#head); }
#arrows .uses { stroke-dasharray: 5 4; }
#arrows .channel { stroke: var(--look); }
#arrows .chosen { stroke: var(--ink); }
#arrows .broken { stroke: var(--bad); }
#head path { fill: var(--arrow); fill: context-stroke; }
#hint, #all { position: absolute; top: 10px; left: 12px; margin: 0; padding: 4px 10px; border: 1px solid var(--rule); border-radius: 7px; background: var(--paper); }

footer { display: flex; flex-wrap: wrap; gap: 4px 14px; align-items: center; padding: 7px 16px; border-top: 1px solid var(--rule); color: var(--quiet); }
.key, footer label { display: flex; align-items: center; gap: 6px; }
.key.line::before { width: 20px; height: 0; border-top: 2px solid var(--arrow); border-radius: 0; background: none; }
.key.uses::before { border-top-style: dashed; }
footer label { margin-left: auto; }
footer button { min-width: 28px; padding: 2px 8px; border: 1px solid var(--rule); border-radius: 6px; text-align: center; color: var(--ink); }
`;
