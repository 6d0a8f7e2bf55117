import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isPlainObject } from './plain-data';

/** An issue's message without the config's values, any of which may be a secret. */
export function messageWithoutValues(issue: StandardSchemaV1.Issue, own: unknown, section: unknown): string {
  // Valibot's stock messages end with the value, and hold none before that.
  const stock = /^(Invalid [^:]+?)(?:: Received |(: Expected .*?) but received )/s.exec(issue.message);
  if (stock && 'received' in issue) return stock[1]! + (stock[2] ?? '');

  // A custom message may quote any field. Short values are hidden only as whole words, or no message would be left.
  const long = textsIn(section).filter((text) => text.length >= 4);
  const short = typeof own === 'string' && /^\S{1,3}$/.test(own) ? [`(?<![\\w<>=])${escape(own)}(?!\\w)`] : [];
  const patterns = [...long.sort((a, b) => b.length - a.length).map(escape), ...short];
  return patterns.length > 0 ? issue.message.replace(new RegExp(patterns.join('|'), 'gi'), '[hidden]') : issue.message;
}

function textsIn(value: unknown): string[] {
  if (isPlainObject(value) || Array.isArray(value)) return Object.values(value).flatMap(textsIn);
  if (typeof value === 'number' || typeof value === 'bigint') return [String(value)];
  if (typeof value !== 'string') return [];
  const lines = value.split('\n').map((line) => line.trim());
  return [...lines, ...lines.map((line) => JSON.stringify(line).slice(1, -1))];
}

function escape(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}
