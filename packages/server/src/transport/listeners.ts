export { Listeners } from '../listen/listeners';
