// Each mode decrypts a whole staging area, however many IVs it holds, with one call of the block cipher.
import { viewOf } from '../../codec-core/bytes.js';
import type { Chain } from './batch.js';
import { BLOCK_BYTES, type BlockCipher } from './block-cipher.js';
import { Scratch } from './scratch.js';

const counterScratch = new Scratch();

type Mode = (cipher: BlockCipher, key: Uint8Array, staging: Uint8Array, chains: readonly Chain[]) => Uint8Array;

/** CBC mixes each block with the one before it, so an IV put in as if it were ciphertext restarts the chain. */
const cbc: Mode = (cipher, key, staging, chains) => {
  for (const { iv, stagingOffset } of chains) staging.set(iv, stagingOffset - BLOCK_BYTES);
  return cipher.decryptCbc(key, staging);
};

const ctr: Mode = (cipher, key, staging, chains) => {
  const counters = counterScratch.take(staging.length);
  const view = viewOf(counters);
  for (let index = 0; index < chains.length; index++) {
    const { iv, stagingOffset } = chains[index];
    const end = index + 1 < chains.length ? chains[index + 1].stagingOffset : staging.length;
    if (stagingOffset === end) continue;
    counters.set(iv, stagingOffset);
    countOn(view, stagingOffset, end);
  }
  xorInto(wordsOf(staging), wordsOf(cipher.encryptEcb(key, counters)));
  return staging;
};

export const MODES = { cbc, ctr };

/** Continues from the counter block at `start`. Only its last 64 bits count, and they wrap with no carry. */
function countOn(counters: DataView, start: number, end: number): void {
  const nonceHigh = counters.getInt32(start);
  const nonceLow = counters.getInt32(start + 4);
  let countHigh = counters.getInt32(start + 8);
  let countLow = counters.getInt32(start + 12);
  for (let block = start + BLOCK_BYTES; block < end; block += BLOCK_BYTES) {
    countLow = (countLow + 1) | 0;
    if (countLow === 0) countHigh = (countHigh + 1) | 0;
    counters.setInt32(block, nonceHigh);
    counters.setInt32(block + 4, nonceLow);
    counters.setInt32(block + 8, countHigh);
    counters.setInt32(block + 12, countLow);
  }
}

function wordsOf(blocks: Uint8Array): Int32Array {
  return new Int32Array(blocks.buffer, blocks.byteOffset, blocks.length / Int32Array.BYTES_PER_ELEMENT);
}

function xorInto(target: Int32Array, keyStream: Int32Array): void {
  for (let index = 0; index < target.length; index++) target[index] ^= keyStream[index];
}
