import { z } from 'zod';
import { lines, problemsOf, shop } from './support';

const schema = z.object({ maxItems: z.number().default(20), name: z.string().optional() });

test.each([
  '{"shop":{"maxItems":5}}',
  '{shop:{maxItems:5}}',
  "{'shop':{'maxItems':5}}",
  '{shop: {maxItems : 5e0,},}',
  '\t{"shop"\n:\n{"maxItems"\n:5}}',
  '/* a "note" */ {"shop":{"maxItems":5 // it\'s five\n}} # end',
  '"shop": {"maxItems": 5}',
])('the JSON %j gives 5', async (json) => {
  expect(await shop(schema, { json })).toEqual({ value: { maxItems: 5 }, warnings: [] });
});

test('JSON text is read as JSON.parse reads it', async () => {
  const json = String.raw`{"shop":{"name":"a:1 #b //c /*d*/ \/ \\a \" ' \u00e9 \ud83d\ude00 \t"}}`;
  expect((await shop(schema, { json })).value.name).toBe(JSON.parse(json).shop.name);
});

test.each([
  [String.raw`{"shop": {"name": "C:\app\hunter2"}}`, 'line 1, at shop.name: a backslash'],
  [String.raw`{"shop": {"name": "\x41 hunter2"}}`, 'a backslash'],
  ['{"shop": {"name": "hunter2\n  more"}}', 'line 1, at shop.name: a quote is not closed'],
  ['{"shop": {"name"}}', 'line 1, at shop.name: a value is missing'],
  ['{"shop": {"name": , "maxItems": 1}}', 'at shop.name'],
  ['{"shop": {maxItems=5}}', 'not a valid key or value'],
  ['{"shop": {"maxItems" 5}}', 'line 1'],
  ['{"shop": {"maxItems": 5\n"name": "hunter2"}}', 'line'],
  ['{"shop": {"name": &a "hunter2"}}', 'not a valid key or value'],
  ['{"shop": {"maxItems": 05}}', 'at shop.maxItems'],
  ['{"shop": {}} /* hunter2', 'a comment is not closed'],
  ['{"shop": {}}\n{"shop": {}}', 'line 2'],
  ['{"shop": {\n\u00a0"name": "hunter2"}}', 'line 2: a no-break'],
])('the JSON %j is refused', async (json, expected) => {
  const problems = await problemsOf(shop(schema, { json }));
  expect(problems).toEqual(lines(expected));
  expect(problems[0]).not.toContain('hunter2');
});

test.each([
  'shop:\n  maxItems: 5\n---\n',
  '---\n# Source: a template\n---\nshop:\n  maxItems: 5\n...\n---\n# nothing\n',
  '%YAML 1.2\n---\nshop:\n  maxItems: 5',
  'a: &a { maxItems: 5 }\nb: &b { maxItems: 6 }\nshop:\n  <<: [*a, *b]',
  'a: &a { maxItems: 6 }\nshop:\n  maxItems: 5\n  <<: *a',
  'a: &n 6\nb: &n 5\nshop: { maxItems: *n }',
])('the YAML %j gives 5', async (yaml) => {
  expect(await shop(schema, { yaml })).toEqual({ value: { maxItems: 5 }, warnings: [] });
});

test('a list of text keeps the spelling of its items', async () => {
  const texts = z.array(z.string());
  const yaml = 'v: &v 1.10\nshop: { a: [*v, 007, true], b: 1.10 }';
  const { value } = await shop(z.object({ a: texts, b: texts }), { yaml });
  expect(value).toEqual({ a: ['1.10', '007', 'true'], b: ['1.10'] });
});

test('a bad value is found where its anchor is', async () => {
  const yaml = 'base: &base\n  name: a\n  maxItems: many\nshop:\n  <<: *base';
  expect(await problemsOf(shop(schema, { yaml }))).toEqual(lines('app.yaml, line 3'));
});

test('an anchor may be used any number of times, but not multiplied without end', async () => {
  const uses = Array.from({ length: 300 }, (_, index) => `  k${index}: *a`).join('\n');
  const { value } = await shop(z.record(z.string(), z.array(z.number())), { yaml: `a: &a [1]\nshop:\n${uses}` });
  expect(Object.values(value)).toEqual(Array(300).fill([1]));

  const levels = Array.from({ length: 9 }, (_, at) => `l${at + 1}: &l${at + 1} [${Array(10).fill(`*l${at}`)}]`);
  const yaml = ['l0: &l0 x', ...levels].join('\n');
  expect(await problemsOf(shop(schema, { yaml }))).toEqual(lines('aliases stand for too many values'));
});

test.each(['maxItems:5', 'maxItems:\u00a05'])('the missing space in %j is named', async (line) => {
  expect(await problemsOf(shop(schema, { yaml: `shop:\n  ${line}` }))).toEqual(lines('space after "maxItems:"'));
});
