import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { folder } from './support';

test.each(['channels', 'record'])('the work of a start grows in step with its config: %s', (kind) => {
  const printed = execFileSync(process.execPath, [join(__dirname, 'count-steps.cjs'), kind], { cwd: folder });
  const [small, fourTimesAsLarge] = JSON.parse(printed.toString());
  expect(fourTimesAsLarge / small).toBeGreaterThan(3);
  expect(fourTimesAsLarge / small).toBeLessThan(5);
});
