// Writes Matroska files element by element, for the forms that no muxer at hand makes.
// A block is `{ time, frames }` with its time in milliseconds, and perhaps `lacing`, `discardNs`, `inGroup` and `track`.
import { be, bytesOf } from './chunk-files.mjs';
import { runsOf } from './mp4-builder.mjs';
import { encrypt, testIv } from './mp4-protection.mjs';

const UNKNOWN_SIZE = Buffer.from('01ffffffffffffff', 'hex');
const LACING_FLAGS = { xiph: 2, fixed: 4, ebml: 6 };

function vint(value, width = value < 0x7f ? 1 : value < 0x3fff ? 2 : 4) {
  const bytes = Buffer.alloc(width);
  bytes.writeUIntBE(value + 2 ** (7 * width), 0, width);
  return bytes;
}

/** `id` is in hex. */
export function element(id, ...parts) {
  const body = bytesOf(parts);
  return Buffer.concat([Buffer.from(id, 'hex'), vint(body.length), body]);
}

const openElement = (id, ...parts) => bytesOf(Buffer.from(id, 'hex'), UNKNOWN_SIZE, parts);

export const integer = (id, value) => element(id, be.u64(value));

const float = (id, value) => element(id, Buffer.from(Float64Array.of(value).buffer).reverse());

function laceSizes(frames, lacing) {
  const sizes = frames.slice(0, -1).map(({ length }) => length);
  if (lacing === 'xiph') return sizes.map((size) => [Buffer.alloc(Math.floor(size / 255), 255), Buffer.of(size % 255)]);
  if (lacing === 'ebml')
    return sizes.map((size, index) => (index ? vint(size - sizes[index - 1] + 8191, 2) : vint(size)));
  return [];
}

function blockElement({ time, frames, lacing, discardNs, inGroup, track = 1 }, clusterTime) {
  const fields = Buffer.of(0x80 + track, 0, 0, LACING_FLAGS[lacing] ?? 0);
  fields.writeInt16BE(time - clusterTime, 1);
  const body = [fields, lacing ? [Buffer.of(frames.length - 1), laceSizes(frames, lacing)] : [], frames];
  if (!discardNs && !inGroup) return element('a3', body);
  return element('a0', element('a1', body), discardNs ? integer('75a2', discardNs) : []);
}

export function trackEntry({ codecId, format, number = 1, type = 2, extra = [] }) {
  const { sampleRate, channelCount, codecConfig } = format;
  return element(
    'ae',
    [
      integer('d7', number),
      integer('83', type),
      element('86', codecId),
      codecConfig ? element('63a2', codecConfig) : [],
    ],
    element('e1', float('b5', sampleRate), integer('9f', channelCount)),
    extra,
  );
}

/** `isLive` leaves sizes unknown, as browsers do. `tracksLast` puts the Tracks where only the SeekHead finds them. */
export function matroskaFile({ tracks, blocks, clusterMs = 250, isLive, hasCues, tracksLast }) {
  const master = isLive ? openElement : element;
  const runs = runsOf(blocks, ([first], { time }) => time >= first.time && time - first.time < clusterMs);
  const clusters = runs.map((run) =>
    master(
      '1f43b675',
      integer('e7', run[0].time),
      run.map((block) => blockElement(block, run[0].time)),
    ),
  );
  const seekHead = (id, position) =>
    element('114d9b74', element('4dbb', element('53ab', Buffer.from(id, 'hex')), integer('53ac', position)));
  const headers = [element('1549a966', integer('2ad7b1', 1_000_000)), element('1654ae6b', tracks.map(trackEntry))];
  const trailerId = tracksLast ? '1654ae6b' : hasCues ? '1c53bb6b' : undefined;
  const head = bytesOf(tracksLast ? headers[0] : headers);
  let end = head.length + (trailerId ? seekHead(trailerId, 0).length : 0);
  const points = clusters.map(({ length }, index) => {
    end += length;
    return element(
      'bb',
      integer('b3', runs[index][0].time),
      element('b7', integer('f7', 1), integer('f1', end - length)),
    );
  });
  const trailer = tracksLast ? headers[1] : hasCues ? element('1c53bb6b', points) : [];
  const segment = master('18538067', trailerId ? seekHead(trailerId, end) : [], head, clusters, trailer);
  return bytesOf(element('1a45dfa3', element('4282', 'webm')), segment);
}

/** One block a packet, stamped as a careful muxer does: the true time, rounded. */
export function blocksOf(packets, sampleRate) {
  let endFrame = 0;
  return packets.map(({ data, frameCount }) => {
    endFrame += frameCount;
    return { time: Math.round(((endFrame - frameCount) * 1000) / sampleRate), frames: [data] };
  });
}

export const laced = (blocks, framesEach, lacing) =>
  runsOf(blocks, (run) => run.length < framesEach).map((run) => ({
    time: run[0].time,
    frames: run.flatMap(({ frames }) => frames),
    lacing,
  }));

export const contentEncodings = (...encodings) =>
  element(
    '6d80',
    encodings.map((parts, order) => element('6240', integer('5031', order), parts)),
  );

export const headerStripping = (prefix) => element('5034', integer('4254', 3), element('4255', prefix));

export const aesEncryption = (keyId) => [
  integer('5033', 1),
  element('5035', integer('47e1', 5), element('47e2', keyId)),
];

/** A frame of encrypted WebM: clear, encrypted whole, or with `partitions` clear and encrypted by turns. */
export function webmFrame(data, index, { key, isClear, partitions }) {
  if (isClear) return bytesOf(Buffer.of(0), data);
  const iv = testIv(index);
  if (!partitions) return bytesOf(Buffer.of(1), iv, encrypt(data, key, iv));
  const parts = [0, ...partitions].map((start, part) => data.subarray(start, partitions[part]));
  let stream = encrypt(Buffer.concat(parts.filter((_, part) => part % 2)), key, iv);
  const stored = parts.map((bytes, part) => {
    if (part % 2 === 0) return bytes;
    const taken = stream.subarray(0, bytes.length);
    stream = stream.subarray(bytes.length);
    return taken;
  });
  return bytesOf(Buffer.of(3), iv, Buffer.of(partitions.length), partitions.map(be.u32), stored);
}
