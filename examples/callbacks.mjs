// Decodes a file through the callback API, and prints its length and its peak level.
//
//   node examples/callbacks.mjs song.mp3
import { AudioCodec, BufferFlags, openDemuxer } from 'decant-audio';

const demuxer = await openDemuxer(process.argv[2], { onWarning: ({ message }) => console.warn(message) });
const codec = AudioCodec.createByMime(demuxer.track.mime);
let frameCount = 0;
let peak = 0;

const finished = new Promise((resolve, reject) => {
  codec.registerCallback({
    // The demuxer answers overlapping calls in order, so the packets are pushed in order.
    async onNeedInputBuffer(index, buffer) {
      await demuxer.readSampleBuffer(buffer);
      codec.pushInputBuffer(index);
    },
    onNewOutputBuffer(index, { data, attr, format }) {
      const samples = new Float32Array(data.buffer, data.byteOffset, attr.size / 4);
      for (const sample of samples) peak = Math.max(peak, Math.abs(sample));
      frameCount += samples.length / format.channelCount;
      codec.freeOutputBuffer(index);
      if (attr.flags & BufferFlags.EOS) resolve();
    },
    onStreamChanged({ mime, sampleRate, channelCount }) {
      console.log(`Now ${mime}, ${channelCount} channels at ${sampleRate} Hz`);
    },
    onError(error) {
      // A damaged packet has been concealed, and decoding goes on.
      if (error.code === 'INPUT_DATA_ERROR' && codec.isValid()) console.warn(error.message);
      else reject(error);
    },
  });
});

try {
  codec.configure({ ...demuxer.track.format, sampleFormat: 'f32' });
  await Promise.all([codec.start(), finished]);
  console.log(`${frameCount} frames, peak ${(20 * Math.log10(peak)).toFixed(1)} dBFS`);
} finally {
  await Promise.all([codec.destroy(), demuxer.close()]);
}
