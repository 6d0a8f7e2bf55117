// Usage: npm run check:packages [-- PART...]. One process, so that the parts share tarballs and tools.
const PARTS = ['manifests', 'tarballs', 'git', 'starter'];

const asked = process.argv.slice(2);
const unknown = asked.find((part) => !PARTS.includes(part));
if (unknown) throw new Error(`There is no part ${unknown}. The parts are: ${PARTS.join(', ')}.`);
for (const part of asked.length > 0 ? asked : PARTS) await import(`./${part}.mjs`);
