import type { CencScheme } from '../../codec-core/decryptor.js';
import type { BlockCiphers } from './block-cipher.js';

/** What sets one scheme of ISO/IEC 23001-7 apart from the others. */
export interface SchemeRules {
  readonly cipher: keyof BlockCiphers;
  readonly mode: 'ctr' | 'cbc';
  /** Whether `cencInfo.pattern` applies. */
  readonly hasPattern: boolean;
  /** Whether the last 1 to 15 bytes of a protected range are encrypted too. */
  readonly encryptsPartialBlocks: boolean;
  /** Whether each subsample starts again from the IV. */
  readonly restartsEachSubsample: boolean;
}

const PLAIN = { cipher: 'aes', hasPattern: false, encryptsPartialBlocks: false, restartsEachSubsample: false } as const;
const cenc: SchemeRules = { ...PLAIN, mode: 'ctr', encryptsPartialBlocks: true };
const cens: SchemeRules = { ...PLAIN, mode: 'ctr', hasPattern: true };
const cbc1: SchemeRules = { ...PLAIN, mode: 'cbc' };
const cbcs: SchemeRules = { ...PLAIN, mode: 'cbc', hasPattern: true, restartsEachSubsample: true };

export const SCHEME_RULES: Readonly<Record<CencScheme, SchemeRules>> = {
  cenc,
  cens,
  cbc1,
  cbcs,
  sm4t: { ...cenc, cipher: 'sm4' },
  sm4r: { ...cens, cipher: 'sm4' },
  sm4c: { ...cbc1, cipher: 'sm4' },
  sm4s: { ...cbcs, cipher: 'sm4' },
};
