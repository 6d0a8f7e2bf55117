import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';

it('shows workers coming and going, and exits by itself', async () => {
  const { stdout } = await promisify(execFile)(process.execPath, [join(__dirname, '../../dist/demo/main.js')], {
    timeout: 60_000,
  });
  const [, joined, stopped, removed, reflected, called] = stdout.split('\n\n');

  expect(joined).toMatch(/alpha.*bravo.*charlie/s);
  expect(stopped).toMatch(/UNAVAILABLE.*bravo.*charlie/s);
  expect(removed).not.toMatch(/alpha|UNAVAILABLE/);
  expect(reflected).toContain('fleet.v1.WorkerService/GetLoad');
  expect(called).toContain('{"name":"bravo","runningJobs":1}');
}, 90_000);
