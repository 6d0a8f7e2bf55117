import type { Start } from '../harness/contestant';
import { loadBenchService } from '../load-proto';
import { serve } from './grpc-js-handlers';

export const start: Start = () => serve(loadBenchService().service);
