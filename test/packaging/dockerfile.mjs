import assert from 'node:assert/strict';
import { cpSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { ENV, node, read, run, scratch } from './support.mjs';

/**
 * Carries out a Dockerfile without Docker: each stage is a folder, and Node is the version that its image names.
 * This tries the commands and the paths, and not the base image or the user.
 */
export function buildByHand(context) {
  const ignored = read(context, '.dockerignore').split('\n').filter(Boolean);
  const stages = new Map();
  let stage;
  for (const line of read(context, 'Dockerfile').split('\n')) {
    const [instruction, ...words] = line.split(' ');
    if (instruction === 'FROM') {
      const major = /^node:(\d+)/.exec(words[0])[1];
      const PATH = `${dirname(node(major))}:${ENV.PATH}`;
      stage = { root: scratch(`docker-stage-${stages.size}`), env: { PATH } };
      stages.set(words[2], stage);
    } else if (instruction === 'WORKDIR') {
      stage.cwd = scratch(join(`docker-stage-${stages.size - 1}`, words[0]));
    } else if (instruction === 'COPY') {
      const from = words[0].startsWith('--from=') ? stages.get(words.shift().slice('--from='.length)).root : context;
      const target = words.pop();
      const filter = (path) => from !== context || !ignored.includes(relative(context, path));
      for (const source of words) {
        const to = join(stage.cwd, target, target.endsWith('/') ? source : '');
        cpSync(join(from, source), to, { recursive: true, verbatimSymlinks: true, filter });
      }
    } else if (instruction === 'RUN') run(stage.cwd, 'sh', ['-c', words.join(' ')], stage.env);
    else if (instruction === 'ENV') Object.assign(stage.env, Object.fromEntries(words.map((word) => word.split('='))));
    else if (instruction === 'CMD') stage.command = JSON.parse(words.join(' '));
    else assert.ok(['', '#', 'USER', 'EXPOSE'].includes(instruction), `Cannot carry out: ${line}`);
  }
  return stage;
}
