// Writes MP4 files box by box, for the forms that no muxer at hand makes.
// A sample is `{ data, duration }`, perhaps with `entry`, the number of its sample entry.
import { be, bytesOf } from './chunk-files.mjs';

const { u16, u32, u64 } = be;
const zeros = (byteCount) => Buffer.alloc(byteCount);

export function box(type, ...parts) {
  const body = bytesOf(parts);
  return bytesOf(u32(body.length + 8), type, body);
}

export const fullBox = (type, version, flags, ...parts) => box(type, u32(version * 2 ** 24 + flags), parts);

export const table = (type, rows, version = 0) => fullBox(type, version, 0, u32(rows.length), rows);

export function soundEntry(type, { sampleRate, channelCount, sampleBits = 16 }, ...boxes) {
  const rate = sampleRate < 2 ** 16 ? sampleRate * 2 ** 16 : 0;
  return box(type, zeros(6), u16(1), zeros(8), u16(channelCount), u16(sampleBits), zeros(4), u32(rate), boxes);
}

export function esds(config, objectType = 0x40) {
  const descriptor = (tag, ...parts) => bytesOf(Buffer.of(tag, bytesOf(parts).length), parts);
  const decoder = descriptor(4, Buffer.of(objectType, 0x15), zeros(11), config ? descriptor(5, config) : []);
  return fullBox('esds', 0, 0, descriptor(3, u16(1), zeros(1), decoder, descriptor(6, Buffer.of(2))));
}

/** From an OpusHead of mapping family 0. */
export function dOps(head) {
  const swapped = (start, end) => Buffer.from(head.subarray(start, end)).reverse();
  return box('dOps', Buffer.of(0, head[9]), swapped(10, 12), swapped(12, 16), swapped(16, 18), zeros(1));
}

export function iTunSmpb(priming, padding, length) {
  const text = [0, priming, padding, length].map((value) => ` ${value.toString(16).padStart(8, '0')}`).join('');
  const item = [fullBox('mean', 0, 0, 'com.apple.iTunes'), fullBox('name', 0, 0, 'iTunSMPB')];
  return box('udta', fullBox('meta', 0, 0, box('ilst', box('----', item, box('data', u32(1), u32(0), text)))));
}

/** `edits` are pairs of a duration and a media time, which is -1 for an empty edit. */
export function trak(
  { id = 1, handler = 'soun', timescale, entries, edits, dinf = [], handlerName = '\0', userData },
  tables,
) {
  const editRows = edits?.map(([duration, mediaTime]) => [u32(duration), u32(mediaTime >>> 0), u32(0x10000)]);
  return box(
    'trak',
    fullBox('tkhd', 0, 3, zeros(8), u32(id), zeros(68)),
    edits ? box('edts', table('elst', editRows)) : [],
    box(
      'mdia',
      fullBox('mdhd', 0, 0, zeros(8), u32(timescale), u32(0), u16(0x55c4), u16(0)),
      fullBox('hdlr', 0, 0, u32(0), handler, zeros(12), handlerName),
      box('minf', dinf, box('stbl', table('stsd', entries), tables)),
    ),
    userData ? box('udta', userData) : [],
  );
}

const moov = ({ timescale, movieTimescale = timescale, moovBoxes = [] }, ...parts) =>
  box('moov', fullBox('mvhd', 0, 0, zeros(8), u32(movieTimescale), zeros(84)), parts, moovBoxes);

export const FTYP = box('ftyp', 'isom', u32(0), 'isom');

/** Neighbours that `belongTogether`, as lists. */
export function runsOf(items, belongTogether) {
  const runs = [];
  for (const item of items) {
    if (runs.length > 0 && belongTogether(runs.at(-1), item)) runs.at(-1).push(item);
    else runs.push([item]);
  }
  return runs;
}

function sizeTable(samples, sizeBits) {
  const sizes = Buffer.alloc((samples.length * (sizeBits ?? 32)) / 8);
  const width = sizes.length / samples.length;
  for (const [index, { data }] of samples.entries()) sizes.writeUIntBE(data.length, index * width, width);
  return fullBox(sizeBits ? 'stz2' : 'stsz', 0, 0, u32(sizeBits ?? 0), u32(samples.length), sizes);
}

/**
 * A file with one track, as `{ head, body }`: its index, and the content of its `mdat` box. Beside the facts for `trak`:
 * - `chunkSamples` to a chunk, with `filler` in front of each, and all after a hole of `skippedBytes`;
 * - `sizeBits` for a compact size table, `mapOffset` to spoil a chunk's offset, `moovBoxes` and `tableBoxes(offsets)`.
 */
export function mp4Parts(track) {
  const { samples, chunkSamples = 10, filler = () => zeros(0), skippedBytes = 0, sizeBits } = track;
  const { tableBoxes = () => [], mapOffset = (offset) => offset } = track;
  const chunks = runsOf(samples, (run, { entry }) => run.length < chunkSamples && run[0].entry === entry);
  const pieces = chunks.map((chunk, index) => [filler(chunk, index), Buffer.concat(chunk.map(({ data }) => data))]);
  const durations = runsOf(samples, (run, { duration }) => run[0].duration === duration);
  const shapes = runsOf(
    chunks.map((chunk, index) => ({ index, length: chunk.length, entry: chunk[0].entry ?? 1 })),
    ([first], { length, entry }) => first.length === length && first.entry === entry,
  );
  const headAt = (dataOffset) => {
    let end = dataOffset;
    const offsets = pieces.map(([lead, data]) => {
      end += lead.length + data.length;
      return end - data.length;
    });
    const tables = [
      table(
        'stts',
        durations.map((run) => [u32(run.length), u32(run[0].duration)]),
      ),
      table(
        'stsc',
        shapes.map(([{ index, length, entry }]) => [u32(index + 1), u32(length), u32(entry)]),
      ),
      sizeTable(samples, sizeBits),
      table(skippedBytes ? 'co64' : 'stco', offsets.map(mapOffset).map(skippedBytes ? u64 : u32)),
      tableBoxes(offsets),
    ];
    return bytesOf(FTYP, moov(track, trak(track, tables)), u32(1), 'mdat', u64(16 + skippedBytes + end - dataOffset));
  };
  return { head: headAt(headAt(0).length + skippedBytes), body: bytesOf(pieces) };
}

export const mp4File = (track) => bytesOf(Object.values(mp4Parts(track)));

export const mvex = (id = 1) => box('mvex', fullBox('trex', 0, 0, u32(id), u32(1), zeros(12)));

export function initSegment(track) {
  const { id = 1, tableBoxes = () => [] } = track;
  const tables = [table('stts', []), table('stsc', []), fullBox('stsz', 0, 0, zeros(8)), table('stco', [])];
  return bytesOf(FTYP, moov(track, trak(track, [tables, tableBoxes()]), mvex(id)));
}

/** A `moof` and its `mdat`, which opens with `lead`. `trafBoxes` is told where that is, from the fragment's start. */
export function fragment(samples, { id = 1, startTicks, trafBoxes = () => [], moofBoxes = [], lead = zeros(0) } = {}) {
  const rows = Buffer.alloc(samples.length * 8);
  for (const [index, { data, duration }] of samples.entries()) {
    rows.writeUInt32BE(duration, index * 8);
    rows.writeUInt32BE(data.length, index * 8 + 4);
  }
  const moofAt = (leadOffset) =>
    box(
      'moof',
      fullBox('mfhd', 0, 0, u32(1)),
      box(
        'traf',
        fullBox('tfhd', 0, 0x20002, u32(id), u32(samples[0].entry ?? 1)),
        startTicks === undefined ? [] : fullBox('tfdt', 1, 0, u64(startTicks)),
        fullBox('trun', 0, 0x301, u32(samples.length), u32(leadOffset + lead.length), rows),
        trafBoxes(leadOffset),
      ),
      moofBoxes,
    );
  return bytesOf(moofAt(moofAt(0).length + 8), box('mdat', lead, Buffer.concat(samples.map(({ data }) => data))));
}

/** Cuts samples into fragments, each `{ bytes, startTicks, ticks }`. `optionsOf(samples, index)` adds to their options. */
export function fragmentsOf(samples, samplesEach, optionsOf = () => ({})) {
  let endTicks = 0;
  return runsOf(samples, (run, { entry }) => run.length < samplesEach && run[0].entry === entry).map((run, index) => {
    const startTicks = endTicks;
    const ticks = run.reduce((sum, { duration }) => sum + duration, 0);
    endTicks += ticks;
    return { bytes: fragment(run, { startTicks, ...optionsOf(run, index) }), startTicks, ticks };
  });
}

export function fragmentedFile(track, samplesEach, optionsOf) {
  return bytesOf(
    initSegment(track),
    fragmentsOf(track.samples, samplesEach, optionsOf).map(({ bytes }) => bytes),
  );
}

export function sidx(fragments, timescale) {
  const references = fragments.map(({ bytes, ticks }) => [u32(bytes.length), u32(ticks), u32(0)]);
  return fullBox('sidx', 0, 0, u32(1), u32(timescale), zeros(10), u16(fragments.length), references);
}

export function mfra(fragments, firstOffset) {
  let end = firstOffset;
  const rows = fragments.map(({ bytes, startTicks }) => {
    end += bytes.length;
    return [u64(startTicks), u64(end - bytes.length), Buffer.of(1, 1, 1)];
  });
  const tfra = fullBox('tfra', 1, 0, u32(1), u32(0), u32(rows.length), rows);
  return box('mfra', tfra, fullBox('mfro', 0, 0, u32(tfra.length + 24)));
}
