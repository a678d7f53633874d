import { decodeStream } from 'decant-audio';

/** All of `decodeStream`'s samples, interleaved, in the typed array of their format. */
export async function streamSamples(source, options = {}) {
  const parts = [];
  for await (const { data } of decodeStream(source, options)) parts.push(data);
  const ArrayType = parts[0]?.constructor ?? Float32Array;
  return new ArrayType(new Uint8Array(Buffer.concat(parts.map(({ buffer }) => new Uint8Array(buffer)))).buffer);
}

/** An unseekable source whose chunks have the sizes that `nextSize` gives. */
export async function* inChunks(bytes, nextSize) {
  for (let offset = 0; offset < bytes.length; ) {
    const end = offset + nextSize();
    yield bytes.subarray(offset, end);
    offset = end;
  }
}

/** The largest difference between two signals; infinite if their lengths differ or a sample is not a number. */
export function maxDifference(actual, expected) {
  let max = actual.length === expected.length ? 0 : Infinity;
  for (let index = 0; index < expected.length; index++) max = Math.max(max, Math.abs(actual[index] - expected[index]));
  return Number.isNaN(max) ? Infinity : max;
}

export const repeated = (bytes, count) => new Uint8Array(Buffer.concat(new Array(count).fill(bytes)));
