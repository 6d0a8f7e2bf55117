import { createApp } from '@grpc-di/core';
import { runMain } from '../shared/run-main';
import { inventoryApp } from './app';

runMain(() => createApp(inventoryApp).run());
