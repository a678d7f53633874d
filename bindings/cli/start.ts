import { startFirstWorker } from './warm-up.js';

startFirstWorker(process.argv.slice(2));
void import('./program.js');
