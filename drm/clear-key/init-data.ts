// The three kinds of init data that Clear Key takes. Each names the keys that some content needs.
import { ByteCursor } from '../../codec-core/byte-cursor.js';
import { toHex } from '../../codec-core/bytes.js';
import { damaged } from '../../codec-core/errors.js';
import { isKeyId, MAX_KEY_ID_BYTES, readKeyIds } from './messages.js';

export type InitDataType = 'cenc' | 'keyids' | 'webm';

export const INIT_DATA_TYPES: ReadonlyMap<string, InitDataType> = new Map([
  ['cenc', 'cenc'],
  ['audio/mp4', 'cenc'],
  ['video/mp4', 'cenc'],
  ['keyids', 'keyids'],
  ['webm', 'webm'],
  ['audio/webm', 'webm'],
  ['video/webm', 'webm'],
]);

/** The W3C common system ID. */
export const COMMON_SYSTEM_ID = '1077efecc0b24d02ace33c1e52e2fb4b';
const ID_BYTES = 16;
const BOX_HEADER_BYTES = 8;

export function keyIdsOfInitData(type: InitDataType, initData: Uint8Array): Uint8Array[] {
  if (type === 'cenc') return keyIdsOfBoxes(initData);
  if (type === 'webm') {
    if (isKeyId(initData)) return [initData];
    throw damaged(`WebM init data is one key ID of at most ${MAX_KEY_ID_BYTES} bytes`);
  }
  const keyIds = readKeyIds(initData);
  if (!keyIds) throw damaged('Init data of the type keyids must be {"kids":[…]}, with key IDs in base64url');
  return keyIds;
}

interface PsshBox {
  readonly systemId: string;
  readonly keyIds: Uint8Array[];
}

/** The common box if there is one. Any version 1 box lists key IDs in the same standard field, so others serve too. */
function keyIdsOfBoxes(initData: Uint8Array): Uint8Array[] {
  const cursor = new ByteCursor(initData, 'The init data');
  const boxes: PsshBox[] = [];
  while (cursor.remainingBytes > 0) {
    const boxBytes = cursor.u32();
    if (cursor.text(4) !== 'pssh') throw damaged('Init data of the type cenc must be whole pssh boxes');
    boxes.push(readPsshBody(cursor.bytes(boxBytes - BOX_HEADER_BYTES)));
  }
  const common = boxes.filter(({ systemId, keyIds }) => systemId === COMMON_SYSTEM_ID && keyIds.length > 0);
  const keyIds = (common.length > 0 ? common : boxes).flatMap((box) => box.keyIds);
  if (keyIds.length === 0) throw damaged("No pssh box lists a key ID; pass the track's key ID as webm init data");
  return keyIds;
}

/** ISO/IEC 23001-7, section 8.1. `body` is what follows the box's size and type. */
function readPsshBody(body: Uint8Array): PsshBox {
  const cursor = new ByteCursor(body, 'A pssh box');
  const version = cursor.u8();
  cursor.u24(); // Flags.
  const systemId = toHex(cursor.bytes(ID_BYTES));
  const keyIds: Uint8Array[] = [];
  for (let left = version === 1 ? cursor.u32() : 0; left > 0; left--) keyIds.push(cursor.bytes(ID_BYTES));
  return { systemId, keyIds };
}

/** Reads the box at the start, whatever its size and type say. */
export function readUncheckedPsshBox(initData: Uint8Array): PsshBox {
  return readPsshBody(initData.subarray(BOX_HEADER_BYTES));
}
