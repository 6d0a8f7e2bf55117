import { createApp } from '@grpc-di/core';
import { runMain } from '../shared/run-main';
import { ordersApp } from './app';

runMain(() => createApp(ordersApp).run());
