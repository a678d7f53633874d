// WebCrypto is asynchronous, has neither ECB nor SM4, and is absent from pages served over plain HTTP.
import { cbc, ecb } from '@noble/ciphers/aes.js';
import { sm4 } from 'sm-crypto-v2';
import { type BlockCiphers, ZERO_IV } from './block-cipher.js';

export const ciphers: BlockCiphers = {
  aes: {
    encryptEcb: (key, blocks) => ecb(key, { disablePadding: true }).encrypt(blocks),
    decryptCbc: (key, blocks) => cbc(key, ZERO_IV, { disablePadding: true }).decrypt(blocks),
  },
  sm4: {
    encryptEcb: (key, blocks) => sm4.encrypt(blocks, key, { mode: 'ecb', padding: 'none', output: 'array' }),
    decryptCbc: (key, blocks) =>
      sm4.decrypt(blocks, key, { mode: 'cbc', iv: ZERO_IV, padding: 'none', output: 'array' }),
  },
};
