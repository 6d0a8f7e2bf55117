import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, it } from 'node:test';
import { parseAllDocuments } from 'yaml';
import { builtClone } from './checkout-copy.mjs';
import { buildByHand } from './dockerfile.mjs';
import { startServer } from './server-process.mjs';
import { once, read, run, scratch, write } from './support.mjs';

const PROTO = 'proto/greeter/v1/greeter.proto';
const LIMIT = { timeout: 300_000 };

describe('a project made by npm run new', () => {
  const project = once(() => {
    const parent = scratch('starter');
    run(parent, 'npm', ['--prefix', builtClone('starter'), 'run', 'new', '--', "Ada's Shop"]);
    const folder = join(parent, "Ada's Shop");
    run(folder, 'npm', ['install']);
    return folder;
  });
  const edit = (file, from, to) => write(project(), { [file]: read(project(), file).replace(from, to) });

  function call(address, method, request, flags = []) {
    const curl = ['curl', '--protocol=grpc', '--http2-prior-knowledge', ...flags, '-d', JSON.stringify(request)];
    return JSON.parse(
      run(project(), join(project(), 'node_modules/.bin/buf'), [...curl, `http://${address}/${method}`]),
    );
  }
  const greet = (address, request = {}) =>
    call(address, 'greeter.v1.GreeterService/Greet', { name: 'Ada', ...request });

  it('passes its tests and its lint, and draws its graph', () => {
    run(project(), 'npm', ['test']);
    run(project(), 'npm', ['run', 'lint']);
    assert.match(run(project(), 'npm', ['run', 'graph']), /Clock \[singleton\]/);
  });

  it("npm start answers the README's curl line, and gRPC", LIMIT, async (test) => {
    const server = startServer(test, project(), ['npm', 'start']);
    const address = await server.nextAddress();
    assert.match(greet(address).greeting, /, Ada!$/);

    // Not every machine has curl, so this sends what the line would.
    const line = /^curl -H '(.*?): (.*?)' -d '(.*?)' http:\/\/127\.0\.0\.1:50051(\S+)$/m;
    const [, header, value, body, path] = line.exec(read(project(), 'README.md'));
    const response = await fetch(`http://${address}${path}`, { method: 'POST', headers: { [header]: value }, body });
    assert.match((await response.json()).greeting, /, Ada!$/);
    await server.interrupt();
  });

  it('does not start with a misspelled variable', () => {
    const env = { SERVER__LISTEN: '127.0.0.1:0', GREETER__MAX_NAME_LENGHT: '5' };
    assert.throws(() => run(project(), 'node', ['dist/main.js'], env), /StartError[^]*(maxNameLength|MAX_NAME_LENGTH)/);
  });

  it("the Dockerfile's commands give a server that answers the manifest's probes and SIGTERM", LIMIT, async (test) => {
    const image = buildByHand(project());
    assert.ok(!existsSync(join(image.cwd, 'node_modules/typescript/package.json')), 'The image has no build tools');
    const [container] = parseAllDocuments(read(project(), 'deploy/kubernetes.yaml'))[0].toJS().spec.template.spec
      .containers;
    const env = Object.fromEntries(container.env.map(({ name, value }) => [name, value]));
    const server = startServer(test, image.cwd, image.command, { ...image.env, ...env });
    const address = await server.nextAddress();

    const probe = async ({ httpGet: { port, path } }) => {
      const { containerPort } = container.ports.find(({ name }) => name === port);
      assert.equal(image.env.SERVER__LISTEN, `0.0.0.0:${containerPort}`);
      return (await fetch(`http://${address}${path}`, { headers: { connection: 'close' } })).status;
    };
    const probes = () =>
      Promise.all([container.startupProbe, container.livenessProbe, container.readinessProbe].map(probe));
    assert.deepEqual(await probes(), [200, 200, 200]);
    assert.match(greet(address).greeting, /, Ada!$/);

    server.child.kill('SIGTERM');
    await server.nextLine(/Stopping on SIGTERM/);
    assert.deepEqual(await probes(), [200, 200, 503]);
    assert.deepEqual(await server.closed, [0, null]);
  });

  it('npm run dev restarts on a change to the code, a proto or .env, and outlives a mistake', LIMIT, async (test) => {
    const server = startServer(test, project(), ['npm', 'run', 'dev']);
    await server.nextAddress();

    edit('src/greeter-servicer.ts', '${name}!', '${nome}!');
    await server.nextLine(/error TS/);
    edit('src/greeter-servicer.ts', '${nome}!', '${name}?');
    assert.match(greet(await server.nextAddress()).greeting, /, Ada\?$/);

    // The call learns the schema by reflection, and refuses a field that the server does not know.
    edit(PROTO, 'string name = 1;', 'string name = 1;\n  string title = 2;');
    assert.match(greet(await server.nextAddress(), { title: 'Dr' }).greeting, /Ada/);

    edit(PROTO, 'string title', 'strin title');
    await server.nextLine(/Waiting for a change/);
    edit(PROTO, 'strin title', 'string title');
    await server.nextAddress();

    write(project(), { '.env': read(project(), '.env.example') });
    await server.nextAddress();
    edit('.env', 'LENGTH=50', 'LENGTH=2');
    const address = await server.nextAddress();
    assert.throws(() => greet(address), /name must have 1 to 2 characters/);

    assert.equal(server.seen.filter((line) => line.startsWith('Generating')).length, 4, 'Only for the protos');
    await server.interrupt();
    edit('src/greeter-servicer.ts', '${name}?', '${name}!');
  });

  it('imports protos from an npm package, and gets a servicer for a service that uses them', () => {
    const protos = scratch('protos', {
      'package.json': { name: '@acme/protos', version: '1.0.0' },
      'proto/acme/v1/money.proto': 'syntax = "proto3"; package acme.v1; message Money { int64 cents = 1; }',
    });
    run(project(), 'npm', ['install', '--save-dev', '--install-links', protos]);
    edit('buf.yaml', '# - path:', '- path:');
    write(project(), {
      'proto/till/v1/till.proto': `syntax = "proto3"; package till.v1; import "acme/v1/money.proto";
        service TillService { rpc Pay(acme.v1.Money) returns (acme.v1.Money); }`,
    });
    run(project(), 'npx', ['--no', 'grpc-di', 'add', 'servicer', 'till.v1.TillService']);
    run(project(), 'npx', ['--no', '--', 'tsc', '--noEmit']);
    run(project(), 'npm', ['test', '--', 'till-servicer']);
  });
});
