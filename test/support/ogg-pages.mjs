// Takes Ogg files apart and puts them together, so that tests can make the odd ones from sound fixtures.

function checksum(bytes) {
  let crc = 0;
  for (const byte of bytes) {
    crc ^= byte << 24;
    for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc < 0 ? 0x04c11db7 : 0);
  }
  return crc;
}

export const PageFlag = { continued: 1, first: 2, last: 4 };

/** Each page is `{ flags, granule, serial, sequence, segments }`, with one buffer a segment. */
export function splitPages(file) {
  const bytes = Buffer.from(file);
  const pages = [];
  for (let start = 0; start < bytes.length; ) {
    let end = start + 27 + bytes[start + 26];
    const segments = [...bytes.subarray(start + 27, end)].map((size) => {
      end += size;
      return bytes.subarray(end - size, end);
    });
    pages.push({
      flags: bytes[start + 5],
      granule: Number(bytes.readBigInt64LE(start + 6)),
      serial: bytes.readUInt32LE(start + 14),
      sequence: bytes.readUInt32LE(start + 18),
      segments,
    });
    start = end;
  }
  return pages;
}

export function writePage({ flags, granule, serial, sequence, segments }) {
  const sizes = Buffer.from([segments.length, ...segments.map((segment) => segment.length)]);
  const page = Buffer.concat([Buffer.from('OggS'), Buffer.alloc(22), sizes, ...segments]);
  page[5] = flags;
  page.writeBigInt64LE(BigInt(granule), 6);
  page.writeUInt32LE(serial, 14);
  page.writeUInt32LE(sequence, 18);
  page.writeInt32LE(checksum(page), 22);
  return page;
}

export const joinPages = (pages) => Buffer.concat(pages.map(writePage));

export const renumber = (pages) => pages.map((page, sequence) => ({ ...page, sequence }));

/** Moves the granule positions of the audio pages by `change(index)`. */
export const shiftGranules = (pages, change) =>
  pages.map((page, index) => (page.granule > 0 ? { ...page, granule: page.granule + change(index) } : page));

/** Cuts each page in two inside its first packet, where it can, so that packets span pages. */
export function spanPages(pages) {
  return renumber(
    pages.flatMap((page) => {
      if (page.flags & PageFlag.first || page.segments[0].length < 255) return [page];
      return [
        { ...page, flags: page.flags & PageFlag.continued, granule: -1, segments: page.segments.slice(0, 1) },
        { ...page, flags: page.flags | PageFlag.continued, segments: page.segments.slice(1) },
      ];
    }),
  );
}
