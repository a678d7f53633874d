// On Unix a file's name is bytes, which need not be UTF-8. In a string, each byte that is not stands as a lone surrogate,
// U+DC80 to U+DCFF, as in Python.
import { isUtf8 } from 'node:buffer';

const ESCAPE_BASE = 0xdc00;
const ESCAPE = /([\udc80-\udcff])/u;
const CHARACTER_BYTE_COUNTS = [1, 2, 3, 4];

/** What to give `node:fs` for a path. */
export function systemPath(path: string): string | Buffer {
  if (!ESCAPE.test(path) || process.platform === 'win32') return path;
  const parts = path.split(ESCAPE);
  return Buffer.concat(
    parts.map((part, index) => (index % 2 ? Buffer.of(part.charCodeAt(0) - ESCAPE_BASE) : Buffer.from(part))),
  );
}

export function fromSystemPath(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  let path = '';
  for (let start = 0; start < bytes.length; ) {
    const byteCount = CHARACTER_BYTE_COUNTS.find((count) => isUtf8(bytes.subarray(start, start + count)));
    path += byteCount
      ? bytes.toString('utf8', start, start + byteCount)
      : String.fromCharCode(ESCAPE_BASE + bytes[start]);
    start += byteCount ?? 1;
  }
  return path;
}
