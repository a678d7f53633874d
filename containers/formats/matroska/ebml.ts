// EBML, the syntax of Matroska: RFC 8794.
import { latin1, viewOf } from '../../../codec-core/bytes.js';

export const MAX_ID_BYTES = 4;
export const MAX_HEADER_BYTES = MAX_ID_BYTES + 8;

export interface ElementHeader {
  readonly id: number;
  readonly headerBytes: number;
  /** Infinite if the size is unknown. */
  readonly bodyBytes: number;
}

/** The length of the variable-size integer that begins with `firstByte`; 9 if none can. */
export function vintBytes(firstByte: number): number {
  return Math.clz32(firstByte) - 23;
}

/** The value of a variable-size integer that lies whole in `bytes`. */
export function vintValue(bytes: Uint8Array, start: number): number {
  const byteCount = vintBytes(bytes[start]);
  let value = bytes[start] & (0xff >> byteCount);
  for (let index = 1; index < byteCount; index++) value = value * 256 + bytes[start + index];
  return value;
}

/** `short` means that more bytes are needed to tell. */
export function parseElementHeader(bytes: Uint8Array, start = 0): ElementHeader | 'short' | 'invalid' {
  if (start >= bytes.length) return 'short';
  const idBytes = vintBytes(bytes[start]);
  if (idBytes > MAX_ID_BYTES) return 'invalid';
  const sizeStart = start + idBytes;
  if (sizeStart >= bytes.length) return 'short';
  const sizeBytes = vintBytes(bytes[sizeStart]);
  if (sizeBytes > 8) return 'invalid';
  if (sizeStart + sizeBytes > bytes.length) return 'short';

  let id = 0;
  for (let index = start; index < sizeStart; index++) id = id * 256 + bytes[index];
  let isUnknown = (bytes[sizeStart] & (0xff >> sizeBytes)) === 0xff >> sizeBytes;
  for (let index = 1; isUnknown && index < sizeBytes; index++) isUnknown = bytes[sizeStart + index] === 0xff;
  const bodyBytes = isUnknown ? Infinity : vintValue(bytes, sizeStart);
  return isUnknown || bodyBytes < 2 ** 52 ? { id, headerBytes: idBytes + sizeBytes, bodyBytes } : 'invalid';
}

export function unsignedOf(body: Uint8Array): number {
  return body.reduce((value, byte) => value * 256 + byte, 0);
}

/** The children of a master element that is held in memory, up to the first that is malformed. */
export class Master {
  constructor(private readonly body: Uint8Array = new Uint8Array()) {}

  /** The bodies of the children with that ID. */
  *all(id: number): Generator<Uint8Array> {
    const { body } = this;
    for (let start = 0; ; ) {
      const header = parseElementHeader(body, start);
      if (typeof header === 'string') return;
      const bodyStart = start + header.headerBytes;
      start = bodyStart + header.bodyBytes;
      if (start > body.length) return;
      if (header.id === id) yield body.subarray(bodyStart, start);
    }
  }

  *masters(id: number): Generator<Master> {
    for (const body of this.all(id)) yield new Master(body);
  }

  /** Empty if there is no such child. */
  master(id: number): Master {
    return new Master(this.bytes(id));
  }

  bytes(id: number): Uint8Array | undefined {
    return this.all(id).next().value;
  }

  unsigned(id: number): number | undefined {
    const body = this.bytes(id);
    return body?.length && body.length <= 8 ? unsignedOf(body) : undefined;
  }

  signed(id: number): number | undefined {
    const body = this.bytes(id);
    if (!body?.length || body.length > 8) return undefined;
    return body[0] < 0x80 ? unsignedOf(body) : -1 - unsignedOf(body.map((byte) => ~byte));
  }

  float(id: number): number | undefined {
    const body = this.bytes(id);
    const value =
      body?.length === 4 ? viewOf(body).getFloat32(0) : body?.length === 8 ? viewOf(body).getFloat64(0) : NaN;
    return Number.isFinite(value) ? value : undefined;
  }

  /** For the short ASCII strings that name things. */
  text(id: number): string | undefined {
    const body = this.bytes(id);
    return body && latin1(body.subarray(0, 256)).split('\0')[0];
  }
}
