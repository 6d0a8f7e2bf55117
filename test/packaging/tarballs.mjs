import { describe } from 'node:test';
import { installConsumer, itServesEveryKindOfUser, itStartsAProject } from './consumer.mjs';
import { once, tarballs } from './support.mjs';

describe('installed from tarballs', () => {
  const installed = once(() => installConsumer('from-tarballs', Object.values(tarballs())));
  itServesEveryKindOfUser(installed, '@grpc-di/');
  itStartsAProject(installed, 'new-from-tarballs');
});
