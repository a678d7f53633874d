import { ciphers } from '#drm/cenc/ciphers';
import { sameBytes } from '../../codec-core/bytes.js';
import { checkCencInfo, type EncryptedPacket } from '../../codec-core/decryptor.js';
import { toDecantError } from '../../codec-core/errors.js';
import { Batch } from './batch.js';
import { MODES } from './modes.js';
import { SCHEME_RULES } from './schemes.js';
import { BATCH_BYTES } from './scratch.js';

/** Gives the 16-byte key for a key ID, or nothing if there is none that may be used now. */
export type KeyLookup = (keyId: Uint8Array) => Uint8Array | undefined;

/**
 * Decrypts packets in place and in order, in any of the eight schemes, and returns how many it did: it stops at the
 * first for which `keyFor` has no key. This is all that a software plugin's decrypt module needs.
 * A malformed `cencInfo` throws `INVALID_VAL` before any byte of any packet is touched.
 */
export function decryptPackets(packets: readonly EncryptedPacket[], keyFor: KeyLookup): number {
  const checked = packets.map(({ data, cencInfo }) => ({ data, cencInfo: checkCencInfo(cencInfo, data.length) }));
  return decryptCheckedPackets(checked, keyFor);
}

/** `decryptPackets` for packets whose `cencInfo` comes from `checkCencInfo`. */
export function decryptCheckedPackets(packets: readonly EncryptedPacket[], keyFor: KeyLookup): number {
  let doneCount = 0;
  while (doneCount < packets.length) {
    const key = keyFor(packets[doneCount].cencInfo.keyId);
    if (!key) break;
    doneCount = decryptBatch(packets, doneCount, key);
  }
  return doneCount;
}

/** Decrypts the packet at `start` with those after it that share its key and scheme. Returns the index of the next. */
function decryptBatch(packets: readonly EncryptedPacket[], start: number, key: Uint8Array): number {
  const { scheme, keyId } = packets[start].cencInfo;
  const belongs = ({ cencInfo }: EncryptedPacket): boolean =>
    cencInfo.scheme === scheme && (cencInfo.keyId === keyId || sameBytes(cencInfo.keyId, keyId));

  const rules = SCHEME_RULES[scheme];
  const batch = new Batch(rules);
  let end = start;
  while (end < packets.length && batch.byteCount < BATCH_BYTES && belongs(packets[end])) batch.add(packets[end++]);
  try {
    batch.scatter(MODES[rules.mode](ciphers[rules.cipher], key, batch.gather(), batch.chains));
  } catch (error) {
    // Some builds of Node, Electron's among them, have no SM4.
    throw toDecantError(error, 'DRM_DECRYPT_FAILED', `The cipher of the scheme ${scheme} failed`);
  }
  return end;
}
