import { createCipheriv, createDecipheriv } from 'node:crypto';
import { type BlockCipher, type BlockCiphers, ZERO_IV } from './block-cipher.js';

function nativeCipher(algorithm: string): BlockCipher {
  return {
    encryptEcb: (key, blocks) => createCipheriv(`${algorithm}-ecb`, key, null).update(blocks),
    decryptCbc: (key, blocks) =>
      createDecipheriv(`${algorithm}-cbc`, key, ZERO_IV).setAutoPadding(false).update(blocks),
  };
}

export const ciphers: BlockCiphers = { aes: nativeCipher('aes-128'), sm4: nativeCipher('sm4') };
