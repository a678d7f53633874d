// Common Encryption's boxes that hold for a whole track, and their forerunners in PIFF. ISO/IEC 23001-7, section 8.
import type { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { concatBytes, toHex, toUuid, viewOf } from '../../../codec-core/bytes.js';
import type { CencInfo } from '../../../codec-core/decryptor.js';
import { damaged } from '../../../codec-core/errors.js';
import { LIMITS } from '../../../codec-core/limits.js';
import type { ProtectionSystem } from '../../container.js';
import { BOX_HEADER_BYTES, type Box, boxesIn, findBox, openFullBox } from './boxes.js';

const ID_BYTES = 16;

/** PIFF's `uuid` boxes have the same bodies as the boxes that replaced them. `tfxd` begins like `tfdt`. */
const PIFF_TYPES = new Map([
  ['8974dbce7be74c5184f97148f9882554', 'tenc'],
  ['a2394f525a9b4f14a2446c427c648df4', 'senc'],
  ['d08a4f1810f34a82b6c832d8aba183d3', 'pssh'],
  ['6d1d9b0542d544e680e2141daff757b2', 'tfxd'],
]);
/** In PIFF, the byte that says whether samples are protected names the cipher. */
const PIFF_CBC = 2;

/** How samples are encrypted: the body of `tenc`, or a `seig` group. */
export interface KeySettings {
  /** 0 for clear samples. */
  readonly algorithm: number;
  /** The size of each sample's own IV; 0 where `constantIv` serves for all. */
  readonly ivBytes: number;
  readonly keyId: Uint8Array;
  readonly constantIv: Uint8Array | undefined;
  readonly pattern: CencInfo['pattern'];
}

export interface EntryProtection {
  readonly scheme: string;
  /** Undefined for a scheme other than Common Encryption. */
  readonly defaults: KeySettings | undefined;
}

/** Gives PIFF's boxes their standard names, and leaves the others as they are. */
export function withoutPiff(box: Box): Box {
  const type = box.type === 'uuid' ? PIFF_TYPES.get(toHex(box.body.subarray(0, ID_BYTES))) : undefined;
  return type ? { type, body: box.body.subarray(ID_BYTES) } : box;
}

/** `sinf` is the boxes in that box. */
export function parseEntryProtection(sinf: readonly Box[]): EntryProtection {
  const schm = findBox(sinf, 'schm');
  const tenc = findBox(boxesIn(findBox(sinf, 'schi')?.body).map(withoutPiff), 'tenc');
  const defaults = tenc && readKeySettings(openFullBox(tenc).fields);
  const scheme = schm ? openFullBox(schm).fields.text(4) : 'cenc';
  if (scheme === 'piff') return { scheme: defaults?.algorithm === PIFF_CBC ? 'cbc1' : 'cenc', defaults };
  return { scheme, defaults };
}

export function readKeySettings(fields: ByteCursor): KeySettings {
  fields.skip(1); // Reserved.
  const patternByte = fields.u8();
  const algorithm = fields.u8();
  const ivBytes = fields.u8();
  const keyId = fields.bytes(ID_BYTES);
  const constantIv = algorithm !== 0 && ivBytes === 0 ? fields.bytes(fields.u8()) : undefined;
  const statedBytes = constantIv?.length ?? ivBytes;
  if (algorithm !== 0 && statedBytes !== 8 && statedBytes !== 16) {
    throw damaged(`An encrypted MP4 track has IVs of ${statedBytes} bytes, where 8 or 16 are allowed`);
  }
  const pattern = patternByte ? { encryptedBlocks: patternByte >> 4, skippedBlocks: patternByte & 0xf } : undefined;
  return { algorithm, ivBytes, keyId, constantIv, pattern };
}

/** The `pssh` boxes met so far, each once. */
export class ProtectionSystems {
  readonly list: ProtectionSystem[] = [];
  private readonly known = new Set<string>();
  private heldBytes = 0;

  /** Takes any boxes, and picks out those that are its concern. */
  addFrom(boxes: readonly Box[]): void {
    for (const { type, body } of boxes.map(withoutPiff)) {
      if (type !== 'pssh' || body.length < 4 + ID_BYTES) continue;
      // A live stream that rotates its keys brings new boxes for ever.
      if (this.heldBytes + body.length > LIMITS.headerBytes) return;
      const hex = toHex(body);
      if (this.known.has(hex)) continue;
      this.known.add(hex);
      this.heldBytes += body.length;
      const header = new TextEncoder().encode('sizepssh');
      viewOf(header).setUint32(0, BOX_HEADER_BYTES + body.length);
      const uuid = toUuid(body.subarray(4, 4 + ID_BYTES));
      this.list.push({ uuid, pssh: concatBytes([header, body]) });
    }
  }
}
