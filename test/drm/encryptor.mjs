// A Common Encryption encryptor that shares nothing with the decryptor: it walks a packet block by block, or byte by byte.
import { createCipheriv } from 'node:crypto';

const AES_TWIN = { sm4t: 'cenc', sm4r: 'cens', sm4c: 'cbc1', sm4s: 'cbcs' };

/** Returns the encrypted copy of `clear`. */
export function encryptPacket(clear, key, { scheme, iv, subsamples, pattern }) {
  const cipher = createCipheriv(scheme in AES_TWIN ? 'sm4-ecb' : 'aes-128-ecb', key, null);
  const kind = AES_TWIN[scheme] ?? scheme;
  const fullIv = Buffer.concat([iv], 16);
  const data = Uint8Array.from(clear);

  const keyStream = (function* () {
    const counter = Buffer.from(fullIv);
    for (;;) {
      yield* cipher.update(counter);
      counter.writeBigUInt64BE(BigInt.asUintN(64, counter.readBigUInt64BE(8) + 1n), 8);
    }
  })();
  const applyKeyStream = (bytes) => bytes.set(bytes.map((byte) => byte ^ keyStream.next().value));

  let previous = fullIv;
  const chain = (block) => {
    previous = cipher.update(block.map((byte, index) => byte ^ previous[index]));
    block.set(previous);
  };

  const { encryptedBlocks = 0, skippedBlocks = 0 } = (kind.endsWith('s') && pattern) || {};
  const period = encryptedBlocks + skippedBlocks;
  let position = 0;
  for (const subsample of subsamples?.length ? subsamples : [{ clearBytes: 0, protectedBytes: data.length }]) {
    position += subsample.clearBytes;
    const range = data.subarray(position, position + subsample.protectedBytes);
    position += range.length;
    if (kind === 'cbcs') previous = fullIv;
    if (kind === 'cenc') applyKeyStream(range);
    for (let index = 0; kind !== 'cenc' && (index + 1) * 16 <= range.length; index++) {
      if (period > 0 && index % period >= encryptedBlocks) continue;
      (kind === 'cens' ? applyKeyStream : chain)(range.subarray(index * 16, (index + 1) * 16));
    }
  }
  return data;
}
