// Files are built as lists of parts: bytes, or a number for so many zeros, which take up no memory.

export const sizeOf = (parts) => parts.flat(Infinity).reduce((sum, part) => sum + (part.length ?? part), 0);

export function bytesOf(parts) {
  const filled = parts.flat(Infinity).map((part) => (typeof part === 'number' ? Buffer.alloc(part) : part));
  return new Uint8Array(Buffer.concat(filled));
}

/** A `{ size, read }` source that counts what is asked of it in `readBytes`. */
export function sparseSource(parts) {
  const stored = [];
  let size = 0;
  for (const part of parts.flat(Infinity)) {
    if (typeof part !== 'number') stored.push({ start: size, part });
    size += part.length ?? part;
  }
  return {
    size,
    readBytes: 0,
    async read(offset, length) {
      this.readBytes += length;
      const bytes = new Uint8Array(length);
      let index = 0;
      for (let step = 2 ** 24; step >= 1; step /= 2) if (stored[index + step]?.start <= offset) index += step;
      for (; stored[index]?.start < offset + length; index++) {
        const { start, part } = stored[index];
        bytes.set(part.subarray(Math.max(offset - start, 0), offset + length - start), Math.max(start - offset, 0));
      }
      return bytes;
    },
  };
}

export const text = (string) => Buffer.from(string, 'latin1');

export function bigEndian(value, byteCount) {
  const bytes = Buffer.alloc(8);
  bytes.writeBigInt64BE(BigInt(value));
  return bytes.subarray(8 - byteCount);
}

export const littleEndian = (value, byteCount) => bigEndian(value, byteCount).reverse();

/** `bytes` in pieces of the sizes that `sizeAt` gives for each index. */
export function cutUp(bytes, sizeAt) {
  const pieces = [];
  for (let start = 0; start < bytes.length; start += pieces.at(-1).length) {
    pieces.push(bytes.subarray(start, start + sizeAt(pieces.length)));
  }
  return pieces;
}
