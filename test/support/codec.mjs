// Drives an AudioCodec through its callbacks, as a player would.
import { AudioCodec, BufferFlags, openDemuxer } from 'decant-audio';

export const delay = (ms = 0) => new Promise((resolve) => setTimeout(resolve, ms));

export async function until(condition) {
  while (!condition()) await delay(1);
}

export async function readPackets(demuxer) {
  const packets = [];
  for await (const packet of demuxer.packets()) packets.push(packet);
  return packets;
}

/** `{ track, packets }` of a source. */
export async function demux(source, options) {
  const demuxer = await openDemuxer(source, options);
  try {
    return { track: demuxer.track, packets: await readPackets(demuxer) };
  } finally {
    await demuxer.close();
  }
}

/** Puts a packet in a buffer. Without a packet, it marks the end. */
export function fill(buffer, packet) {
  const { data = new Uint8Array(0), pts = 0, flags = BufferFlags.NONE } = packet ?? { flags: BufferFlags.EOS };
  buffer.data.set(data);
  buffer.attr = { pts, offset: 0, size: data.length, flags };
  buffer.skipFrames = packet?.skipFrames;
  buffer.cencInfo = packet?.cencInfo;
  buffer.format = packet?.format;
}

/** Starts a configured codec, and gives it all the packets. Returns `{ outputs, errors, changes, events, bytes }`. */
export async function play(codec, packets) {
  const result = { outputs: [], errors: [], changes: [], events: [] };
  let next = 0;
  await new Promise((resolve, reject) => {
    codec.registerCallback({
      onNeedInputBuffer(index, buffer) {
        fill(buffer, packets[next++]);
        codec.pushInputBuffer(index);
      },
      onNewOutputBuffer(index, { data, attr, format }) {
        result.events.push(attr.flags & BufferFlags.EOS ? 'end' : 'output');
        if (attr.flags & BufferFlags.EOS) result.endPts = attr.pts;
        else result.outputs.push({ data: data.slice(attr.offset, attr.offset + attr.size), pts: attr.pts, format });
        codec.freeOutputBuffer(index);
        if (attr.flags & BufferFlags.EOS) resolve();
      },
      onStreamChanged(format) {
        result.events.push('change');
        result.changes.push(format);
      },
      onError(error) {
        result.events.push('error');
        result.errors.push(error);
        if (!codec.isValid() || error.code === 'UNKNOWN') reject(error);
      },
    });
    codec.start().catch(reject);
  });
  result.bytes = new Uint8Array(Buffer.concat(result.outputs.map(({ data }) => data)));
  return result;
}

/** Decodes packets on a codec of their own. */
export async function playOnce(mime, config, packets) {
  const codec = AudioCodec.createByMime(mime);
  try {
    codec.configure(config);
    return await play(codec, packets);
  } finally {
    await codec.destroy();
  }
}
