import * as decant from 'decant-audio';
import { describeDecoding } from './long-file.cjs';

describeDecoding(decant, process.env.LONG_FILE).then(console.log);
