import { ARRAY_TYPES, copyOut, INVALID_STATE, NOT_SUPPORTED, outcome } from './tools.mjs';

/** Three stereo frames. */
const init = (members) => ({
  ...{ format: 's16', sampleRate: 44100, numberOfFrames: 3, numberOfChannels: 2, timestamp: -5 },
  data: Int16Array.of(1, -1, 2, -2, 3, -3),
  ...members,
});

const factsOf = (data) => [
  ...[data.format, data.sampleRate, data.numberOfFrames, data.numberOfChannels],
  ...[data.duration, data.timestamp],
];

function convert({ AudioData }, from, samples, to) {
  const members = { format: from, numberOfFrames: samples.length, numberOfChannels: 1 };
  const data = new AudioData(init({ ...members, data: ARRAY_TYPES[from].from(samples) }));
  return copyOut(data, { planeIndex: 0, format: to });
}

/** Full scale, a half and a quarter below zero, and zero. */
const LEVELS = {
  u8: [0, 64, 96, 128],
  s16: [-(2 ** 15), -(2 ** 14), -(2 ** 13), 0],
  s32: [-(2 ** 31), -(2 ** 30), -(2 ** 29), 0],
  f32: [-1, -0.5, -0.25, 0],
};
const TYPES = Object.keys(LEVELS);

/** Stereo, with the levels rising on the left and falling on the right. */
function planesOf(format) {
  const left = LEVELS[format.replace('-planar', '')];
  const right = left.toReversed();
  return format.endsWith('-planar') ? [left, right] : [left.flatMap((sample, frame) => [sample, right[frame]])];
}

const FORMATS = TYPES.flatMap((type) => [type, `${type}-planar`]);

export const audioDataBehaviours = [
  {
    name: 'AudioData tells its facts until it is closed',
    observe({ AudioData }) {
      const data = new AudioData(init());
      const open = factsOf(data);
      data.close();
      data.close();
      return [`${data}`, open, factsOf(data)];
    },
    expected: ['[object AudioData]', ['s16', 44100, 3, 2, 68, -5], [null, 0, 0, 0, 0, -5]],
  },
  {
    name: 'AudioData refuses missing and wrong members',
    observe: ({ AudioData }) =>
      [
        ...Object.keys(init()).map((key) => init({ [key]: undefined })),
        ...['s24', 'f64'].map((format) => init({ format })),
        ...[Number.NaN, Infinity].map((sampleRate) => init({ sampleRate })),
        ...[0, -1, 4].map((numberOfFrames) => init({ numberOfFrames })),
        ...[0, 3].map((numberOfChannels) => init({ numberOfChannels })),
      ].map((members) => outcome(() => new AudioData(members))),
    expected: new Array(15).fill('TypeError'),
  },
  {
    name: 'AudioData refuses a rate that is not above 0',
    observe: ({ AudioData }) => [0, -1].map((sampleRate) => outcome(() => new AudioData(init({ sampleRate })))),
    expected: ['TypeError', 'TypeError'],
    chromium: { because: 'it throws NotSupportedError in place of TypeError', gives: [NOT_SUPPORTED, NOT_SUPPORTED] },
  },
  {
    name: 'AudioData copies its samples, from any byte offset, or takes them by transfer',
    observe: ({ AudioData }) =>
      [0, 1, 2].flatMap((byteOffset) =>
        [false, true].map((isTransferred) => {
          const bytes = new Uint8Array(16);
          bytes.set(new Uint8Array(init().data.buffer), byteOffset);
          const transfer = isTransferred ? [bytes.buffer] : [];
          const data = new AudioData(init({ data: bytes.subarray(byteOffset), transfer }));
          if (!isTransferred) bytes.fill(0);
          return [bytes.length, ...copyOut(data, { planeIndex: 0 })];
        }),
      ),
    expected: [16, 0, 16, 0, 16, 0].map((length) => [length, 1, -1, 2, -2, 3, -3]),
  },
  {
    name: 'a clone outlives its original, which then refuses every call',
    observe({ AudioData }) {
      const data = new AudioData(init());
      const clone = data.clone();
      data.close();
      const options = { planeIndex: 0 };
      const calls = [() => data.clone(), () => data.allocationSize(options), () => data.copyTo(init().data, options)];
      return [factsOf(clone), copyOut(clone, options), calls.map(outcome)];
    },
    expected: [['s16', 44100, 3, 2, 68, -5], [1, -1, 2, -2, 3, -3], new Array(3).fill(INVALID_STATE)],
  },
  {
    name: 'allocationSize counts the plane, the frames and the format asked for',
    observe: ({ AudioData }) =>
      [{}, { frameOffset: 1 }, { frameCount: 0 }, { format: 'f32' }, { format: 'u8-planar', planeIndex: 1 }].map(
        (options) => new AudioData(init()).allocationSize({ planeIndex: 0, ...options }),
      ),
    expected: [12, 8, 0, 24, 3],
  },
  {
    name: 'copyTo refuses options that are wrong or reach past the data, and a short destination',
    observe({ AudioData }) {
      const copy = (options, byteCount = 64) =>
        outcome(() => new AudioData(init()).copyTo(new ArrayBuffer(byteCount), options));
      const past = [{ planeIndex: 1 }, { planeIndex: 2, format: 's16-planar' }, { frameOffset: 3 }];
      return {
        wrong: [undefined, {}, { planeIndex: -1 }, { planeIndex: 0, format: 's24' }].map((options) => copy(options)),
        past: [...past, { frameOffset: 1, frameCount: 3 }].map((options) => copy({ planeIndex: 0, ...options })),
        short: [copy({ planeIndex: 0 }, 11), copy({ planeIndex: 0, format: 'f32' }, 23)],
      };
    },
    expected: {
      wrong: new Array(4).fill('TypeError'),
      past: new Array(4).fill('RangeError'),
      short: new Array(2).fill('RangeError'),
    },
  },
  {
    name: 'copyTo takes a range of frames, and writes nothing beyond it',
    observe: ({ AudioData }) =>
      [init(), init({ format: 's16-planar', data: Int16Array.of(1, 2, 3, -1, -2, -3) })].flatMap((members) =>
        [
          { planeIndex: 0, format: 's16', frameOffset: 1, frameCount: 1 },
          { planeIndex: 1, format: 's16-planar', frameOffset: 1 },
        ].map((options) => {
          const samples = new Int16Array(4).fill(9);
          new AudioData(members).copyTo(samples.subarray(1), options);
          return `${samples}`;
        }),
      ),
    expected: ['9,2,-2,9', '9,-2,-3,9', '9,2,-2,9', '9,-2,-3,9'],
  },
  {
    name: 'copyTo converts every format to every other',
    observe: ({ AudioData }) =>
      FORMATS.map((format) => {
        const samples = ARRAY_TYPES[format.replace('-planar', '')].from(planesOf(format).flat());
        const data = new AudioData(init({ format, numberOfFrames: 4, data: samples }));
        return FORMATS.map((to) => planesOf(to).map((_, planeIndex) => copyOut(data, { planeIndex, format: to })));
      }),
    expected: FORMATS.map(() => FORMATS.map(planesOf)),
  },
  {
    name: 'copyTo clamps floats for integers only',
    observe: (api) => TYPES.map((type) => convert(api, 'f32', [-2, 1, 2], type)),
    expected: [
      [0, 255, 255],
      [-32768, 32767, 32767],
      [-(2 ** 31), 2 ** 31 - 1, 2 ** 31 - 1],
      [-2, 1, 2],
    ],
  },
  {
    name: 'copyTo scales by powers of two',
    observe: (api) => [...convert(api, 's16', [16384], 'f32'), ...convert(api, 'f32', [0.5], 's16')],
    expected: [0.5, 16384],
    chromium: {
      because: 'the specification leaves the scale open, and Chromium takes 2^(n-1) - 1 for positive samples',
      gives: [Math.fround(16384 / 32767), 16383],
    },
  },
];
