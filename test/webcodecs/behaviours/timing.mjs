import { decodeAll, stamped, watch } from './tools.mjs';

const timesOf = (outputs) => outputs.map((data) => `${data.numberOfFrames} at ${data.timestamp}`);

const decodeAt = async (api, { config, packets }, timestamps) =>
  timesOf(await decodeAll(api, { config, packets: stamped(packets, timestamps) }));

function withPreSkip({ config, packets }, frameCount) {
  const description = config.description.slice();
  new DataView(description.buffer).setUint16(10, frameCount, true);
  return { config: { ...config, description }, packets };
}

export const timingBehaviours = [
  {
    name: 'timestamps may be negative or large',
    observe: (api, { mp3 }) =>
      Promise.all([-30_000, 1.7e15].map((start) => decodeAt(api, mp3, [start, start + 24_000]))),
    expected: [
      ['1152 at -30000', '1152 at -6000'],
      ['1152 at 1700000000000000', '1152 at 1700000000024000'],
    ],
  },
  {
    name: "each output has its chunk's timestamp, through jitter, gaps and jumps back",
    observe: (api, { mp3 }) => decodeAt(api, mp3, [0, 25_000, 5_000_000, 100]),
    expected: ['1152 at 0', '1152 at 25000', '1152 at 5000000', '1152 at 100'],
    chromium: {
      because: 'it counts frames from the first timestamp, and ignores the others',
      gives: ['1152 at 0', '1152 at 24000', '1152 at 48000', '1152 at 72000'],
    },
  },
  {
    name: "Vorbis's first chunk has no output",
    observe: (api, { vorbis }) => decodeAt(api, vorbis, [-1000, 0, 2666]),
    expected: ['128 at 0', '576 at 2666'],
  },
  {
    name: "Vorbis's first output has the first chunk's timestamp",
    observe: (api, { vorbis }) =>
      Promise.all([0, 1_000_000].map((start) => decodeAt(api, vorbis, [start, start + 2666, start + 5332]))),
    expected: [
      ['128 at 0', '576 at 2666'],
      ['128 at 1000000', '576 at 1002666'],
    ],
  },
  {
    name: "Opus's pre-skip is dropped, and the timeline closes up",
    observe: (api, { opus }) => decodeAt(api, opus, [0, 20_000, 40_000]),
    expected: ['648 at 0', '960 at 13500', '960 at 33500'],
  },
  {
    name: 'a pre-skip that lies before zero moves nothing',
    observe: (api, { opus }) => decodeAt(api, opus, [-6500, 13_500, 33_500]),
    expected: ['648 at 0', '960 at 13500', '960 at 33500'],
  },
  {
    name: 'a pre-skip may span chunks',
    observe: (api, { opus }) => decodeAt(api, withPreSkip(opus, 2400), [0, 20_000, 40_000, 60_000]),
    expected: ['480 at 0', '960 at 10000'],
  },
  {
    name: 'Opus without a description has no pre-skip, and always decodes at 48 kHz',
    observe: (api, { opus: { packets } }) =>
      decodeAt(api, { config: { codec: 'opus', sampleRate: 16000, numberOfChannels: 2 }, packets }, [0, 20_000]),
    expected: ['960 at 0', '960 at 20000'],
  },
  {
    name: 'after a flush, the timeline and the pre-skip begin again',
    async observe(api, { opus }) {
      const { decoder, outputs, feed } = watch(api, opus.config);
      for (const start of [5_000_000, 1000]) {
        feed(stamped(opus.packets, [start, start + 20_000]));
        await decoder.flush();
      }
      decoder.close();
      return timesOf(outputs);
    },
    expected: ['648 at 5000000', '960 at 5013500', '648 at 1000', '960 at 14500'],
  },
];
