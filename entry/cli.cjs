#!/usr/bin/env node
require('@grpc-di/cli/bin');
