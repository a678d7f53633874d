import { concatBytes } from '../../codec-core/bytes.js';
import { checkLimit, type LimitName } from '../../codec-core/limits.js';
import { openSource, type Source } from './open-source.js';

const READ_BYTES = 2 ** 20;

/** All of a small source. `subject` names it if it is over the limit. */
export async function readWhole(given: Source, limit: LimitName, subject: string): Promise<Uint8Array<ArrayBuffer>> {
  const source = await openSource(given);
  const chunks: Uint8Array[] = [];
  try {
    for (let byteOffset = 0; chunks.at(-1)?.length !== 0; ) {
      const chunk = await source.read(byteOffset, READ_BYTES);
      chunks.push(chunk);
      byteOffset += chunk.length;
      checkLimit(limit, source.size ?? byteOffset, `${subject}'s size`);
    }
    return concatBytes(chunks);
  } finally {
    await source.close();
  }
}
