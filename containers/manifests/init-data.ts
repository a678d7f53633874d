import { hasText, sameBytes, toHex, toUuid } from '../../codec-core/bytes.js';
import type { ProtectionSystem } from '../container.js';

const SYSTEM_ID_OFFSET = 12;
const SYSTEM_ID_END = SYSTEM_ID_OFFSET + 16;
/** A live stream that rotates its keys brings new boxes for ever. */
const MAX_KEPT_BOXES = 256;

/** Undefined unless the bytes are a `pssh` box. */
export function protectionSystemOf(pssh: Uint8Array | undefined): ProtectionSystem | undefined {
  if (!pssh || pssh.length < SYSTEM_ID_END || !hasText(pssh, 4, 'pssh')) return undefined;
  return { uuid: toUuid(pssh.subarray(SYSTEM_ID_OFFSET, SYSTEM_ID_END)), pssh };
}

/** The latest `pssh` boxes of a manifest and its segments, each once. */
export class InitData {
  readonly systems: ProtectionSystem[] = [];

  add(found: readonly ProtectionSystem[] = []): void {
    const { systems } = this;
    for (const system of found.slice(-MAX_KEPT_BOXES)) {
      if (!systems.some(({ pssh }) => sameBytes(pssh, system.pssh))) systems.push(system);
    }
    systems.splice(0, systems.length - MAX_KEPT_BOXES);
  }

  /** The boxes that name a key, or all if none does. */
  boxesFor(keyId: Uint8Array): Uint8Array[] {
    const boxes = this.systems.map(({ pssh }) => pssh);
    const naming = boxes.filter((box) => toHex(box).includes(toHex(keyId)));
    return naming.length > 0 ? naming : boxes;
  }
}
