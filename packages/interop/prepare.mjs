// Generates the grpc.testing code and compiles this package, which the ordinary build leaves out.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const here = fileURLToPath(new URL('.', import.meta.url));
const protos = process.env.GRPC_PROTO_DIR ?? '/usr/share/grpc-proto';
const schemas = ['testing/empty', 'testing/messages', 'testing/test', 'health/v1/health'].map((name) =>
  join(protos, `grpc/${name}.proto`),
);

function run(command, args, cwd = here) {
  const { status } = spawnSync(command, args, { cwd, stdio: ['ignore', process.stderr, process.stderr] });
  if (status !== 0) process.exit(status ?? 1);
}

// Only what is missing is generated, so that a client can start while a server is running.
if (!existsSync(join(here, '../core/src/gen'))) run('npm', ['run', 'generate'], join(here, '../..'));
if (!existsSync(join(here, 'src/gen/grpc/health/v1/health_pb.ts'))) {
  if (!schemas.every((schema) => existsSync(schema))) {
    console.error(
      `The grpc.testing schemas are not in ${protos}.\n` +
        'Install the Debian package grpc-proto, or set GRPC_PROTO_DIR to a checkout of grpc/grpc-proto.',
    );
    process.exit(1);
  }
  run('npx', ['buf', 'generate', protos, ...schemas.flatMap((schema) => ['--path', schema])]);
}
run('npx', ['tsc', '-b']);
