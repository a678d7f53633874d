// Runs the library and sums up what comes out. Node runs this same file, to say what a page must get.
import { AudioCodec, BufferFlags, decode, openDemuxer } from 'decant-audio';

export async function hashOf(parts) {
  const digest = await crypto.subtle.digest('SHA-256', await new Blob(parts).arrayBuffer());
  return Array.from(new Uint8Array(digest), (byte) => byte.toString(16).padStart(2, '0')).join('');
}

/** `{ sampleRate, channelCount, frameCount, warnings, hash }`. */
export async function ofDecode(source, options) {
  const { channelData, sampleRate, frameCount, warnings } = await decode(source, options);
  return { sampleRate, channelCount: channelData.length, frameCount, warnings, hash: await hashOf(channelData) };
}

/** Turns a rejection into a result, in a form that can leave the page. */
export function ofFailure(promise) {
  return promise.catch(({ name, code, message }) => ({ name, code, message }));
}

/** Gives packets to the decoder `name` through its callbacks. Returns `{ byteCount, hash }`. */
export async function ofPackets(name, config, packets, session) {
  const codec = AudioCodec.createByName(name);
  const parts = [];
  let next = 0;
  try {
    if (session) codec.setDecryptionConfig(session);
    codec.configure(config);
    await new Promise((resolve, reject) => {
      codec.registerCallback({
        onNeedInputBuffer(index, buffer) {
          const packet = packets[next++];
          const { data = [], pts = 0, skipFrames, cencInfo } = packet ?? {};
          const flags = packet ? BufferFlags.NONE : BufferFlags.EOS;
          buffer.data.set(data);
          Object.assign(buffer, { attr: { pts, offset: 0, size: data.length, flags }, skipFrames, cencInfo });
          codec.pushInputBuffer(index);
        },
        onNewOutputBuffer(index, { data, attr }) {
          parts.push(data.slice(attr.offset, attr.offset + attr.size));
          codec.freeOutputBuffer(index);
          if (attr.flags & BufferFlags.EOS) resolve();
        },
        onStreamChanged() {},
        onError: reject,
      });
      codec.start().catch(reject);
    });
  } finally {
    await codec.destroy();
  }
  return { byteCount: parts.reduce((sum, part) => sum + part.length, 0), hash: await hashOf(parts) };
}

/** The same, for the packets of a file. */
export async function ofCodec(name, source, session) {
  const demuxer = await openDemuxer(source);
  const packets = [];
  for await (const packet of demuxer.packets()) packets.push(packet);
  await demuxer.close();
  return ofPackets(name, demuxer.track.format, packets, session);
}
