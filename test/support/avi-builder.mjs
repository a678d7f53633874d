// Builds the AVI files that FFmpeg cannot write, as the parts of sparse-file.mjs.
import { littleEndian, sizeOf, text } from './sparse-file.mjs';

const u16 = (value) => littleEndian(value, 2);
const u32 = (value) => littleEndian(value, 4);

export function chunk(id, body, { isPadded = true, size = sizeOf([body]) } = {}) {
  return [text(id), u32(size), body, isPadded ? sizeOf([body]) % 2 : 0];
}

export const VIDEO_STREAM = { type: 'vids', scale: 1, rate: 25, unitBytes: 0, format: [40] };

export function audioStream({ tag = 1, sampleRate, channelCount, bits = 16, extension = [], ...header }) {
  const blockAlign = (channelCount * bits) / 8;
  const fields = [
    u16(tag),
    u16(channelCount),
    u32(sampleRate),
    u32(sampleRate * blockAlign),
    u16(blockAlign),
    u16(bits),
  ];
  const format = [fields, u16(extension.length), Buffer.from(extension)];
  return { type: 'auds', scale: 1, rate: sampleRate, unitBytes: blockAlign, format, ...header };
}

const idOf = (streams, number) => `${number}`.padStart(2, '0') + (streams[number].type === 'auds' ? 'wb' : 'dc');

/**
 * `riffs` has a list of chunks for each RIFF chunk. A chunk is `[streamNumber or ID, body]`. `index` is `relative` or
 * `absolute` for `idx1`, `opendml`, or `none`.
 */
export function aviParts({ streams, riffs, index = 'relative', inRecords, isUnfinished, isPadded = true }) {
  const list = (id, type, body) => chunk(id, [text(type), body], isUnfinished ? { size: 0 } : { isPadded });
  const unitsOf = (number, chunks) => {
    const own = chunks.filter(([name]) => name === number).map(([, body]) => body);
    return streams[number].unitBytes ? Math.floor(sizeOf(own) / streams[number].unitBytes) : own.length;
  };
  const superEntries = streams.map(() => riffs.map(() => 16));
  const headers = () => {
    const lists = streams.map(({ type, scale, rate, unitBytes, format, start = 0, name }, number) => {
      const length = isUnfinished ? 0 : unitsOf(number, riffs.flat());
      const header = [text(type), 16, u32(scale), u32(rate), u32(start), u32(length), 8, u32(unitBytes), 8];
      const entries = [u16(4), 2, u32(riffs.length), text(idOf(streams, number)), 12, superEntries[number]];
      const superIndex = index === 'opendml' ? chunk('indx', entries) : [];
      return list('LIST', 'strl', [
        chunk('strh', header),
        chunk('strf', format),
        name ? chunk('strn', text(name)) : [],
        superIndex,
      ]);
    });
    return [list('LIST', 'hdrl', [chunk('avih', 56), lists]), chunk('JUNK', 31)];
  };

  let offset = 12 + sizeOf(headers());
  const bodies = riffs.map((chunks, riffIndex) => {
    const base = offset + (riffIndex > 0 ? 12 : 0) + 8;
    const [movie, entries] = [[], []];
    offset = base + 4;
    const add = (parts) => {
      movie.push(parts);
      offset += sizeOf(parts);
    };
    for (const [name, body] of chunks) {
      const id = typeof name === 'number' ? idOf(streams, name) : name;
      const parts = chunk(id, body, { isPadded });
      if (typeof name === 'number') entries.push({ name, id, at: offset + (inRecords ? 12 : 0), size: sizeOf([body]) });
      add(inRecords ? list('LIST', 'rec ', parts) : parts);
    }
    for (const number of index === 'opendml' ? streams.keys() : []) {
      const own = entries.filter(({ name }) => name === number);
      const rows = own.map(({ at, size }) => [u32(at + 8 - base), u32(size)]);
      const head = [u16(2), Buffer.of(0, 1), u32(own.length), text(idOf(streams, number)), littleEndian(base, 8), 4];
      const part = chunk(`ix0${number}`, [head, rows]);
      superEntries[number][riffIndex] = [littleEndian(offset, 8), u32(sizeOf(part)), u32(unitsOf(number, chunks))];
      add(part);
    }
    const rows = entries.map(({ id, at, size }) => [
      text(id),
      4,
      u32(index === 'absolute' ? at : at - base),
      u32(size),
    ]);
    const oldIndex = ['relative', 'absolute'].includes(index) ? chunk('idx1', rows) : [];
    offset += sizeOf(oldIndex);
    return [list('LIST', 'movi', movie), oldIndex];
  });
  return bodies.map((body, at) => (at === 0 ? list('RIFF', 'AVI ', [headers(), body]) : list('RIFF', 'AVIX', body)));
}
