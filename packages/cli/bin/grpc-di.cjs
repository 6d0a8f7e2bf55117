#!/usr/bin/env node
// Not compiled, because npm links a command only if its file is there at install, which comes before the build.
require('../dist/main.js');
