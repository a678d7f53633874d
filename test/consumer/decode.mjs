// Prints a file's length in frames twice: from decode, and from a codec, which always runs on a worker.
import { AudioCodec, BufferFlags, decode, openDemuxer } from 'decant-audio';

const [path] = process.argv.slice(2);
const { frameCount } = await decode(path);

const demuxer = await openDemuxer(path);
const packets = [];
for await (const packet of demuxer.packets()) packets.push(packet);
await demuxer.close();

const { mime, format } = demuxer.track;
const codec = AudioCodec.createByMime(mime);
let byteCount = 0;
codec.registerCallback({
  onNeedInputBuffer(index, buffer) {
    const packet = packets.shift();
    const { data = [], pts = 0, skipFrames } = packet ?? {};
    buffer.data.set(data);
    buffer.attr = { pts, offset: 0, size: data.length, flags: packet ? BufferFlags.NONE : BufferFlags.EOS };
    buffer.skipFrames = skipFrames;
    codec.pushInputBuffer(index);
  },
  onNewOutputBuffer(index, { attr }) {
    byteCount += attr.size;
    codec.freeOutputBuffer(index);
    if (attr.flags & BufferFlags.EOS) console.log(`${frameCount} ${byteCount / 2 / format.channelCount}`);
  },
  onStreamChanged() {},
  onError(error) {
    throw error;
  },
});
codec.configure(format);
// It is never destroyed: an idle codec must not keep the process alive.
await codec.start();
