export const BLOCK_BYTES = 16;

/** A 128-bit block cipher. Both calls take whole blocks, add no padding, and return new bytes. */
export interface BlockCipher {
  encryptEcb(key: Uint8Array, blocks: Uint8Array): Uint8Array;
  /** With an IV of zeros. */
  decryptCbc(key: Uint8Array, blocks: Uint8Array): Uint8Array;
}

export type BlockCiphers = Readonly<Record<'aes' | 'sm4', BlockCipher>>;

export const ZERO_IV = new Uint8Array(BLOCK_BYTES);
