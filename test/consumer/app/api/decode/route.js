// A route of a Next.js application.
import * as decant from 'decant-audio';
import { describeDecoding } from '../../../long-file.cjs';

export async function POST() {
  return new Response(await describeDecoding(decant, process.env.LONG_FILE));
}
