import { areSame, decodeAll, NOT_SUPPORTED, outcome, samplesOf, settled, watch } from './tools.mjs';

const config = (members) => ({ codec: 'opus', sampleRate: 48000, numberOfChannels: 2, ...members });

const REGISTERED = [
  ...['mp3', 'mp4a.69', 'mp4a.6B', 'mp4a.40.2', 'mp4a.40.02', 'mp4a.40.5', 'mp4a.40.05', 'mp4a.40.29', 'mp4a.67'],
  ...['opus', 'vorbis', 'flac', 'ulaw', 'alaw', 'pcm-u8', 'pcm-s16', 'pcm-s24', 'pcm-s32', 'pcm-f32'],
];

async function supportedOf({ AudioDecoder }, codecs) {
  const answers = await Promise.all(codecs.map((codec) => AudioDecoder.isConfigSupported(config({ codec }))));
  return codecs.filter((_, index) => answers[index].supported);
}

function invalidConfigs() {
  const detached = new Uint8Array(4);
  structuredClone(detached, { transfer: [detached.buffer] });
  return [
    undefined,
    ...Object.keys(config()).map((key) => config({ [key]: undefined })),
    ...['', ' \t'].map((codec) => config({ codec })),
    ...[0, -1, Number.NaN].map((sampleRate) => config({ sampleRate })),
    ...[0, 2 ** 32].map((numberOfChannels) => config({ numberOfChannels })),
    ...[detached, detached.buffer, 'text'].map((description) => config({ description })),
  ];
}

async function failureOf(api, members) {
  const { decoder, errors, failed } = watch(api, config(members));
  const before = [decoder.state, ...errors];
  const flushed = await settled(decoder.flush());
  await failed;
  return [...before, flushed, ...errors];
}

const failsWith = (name) => ['configured', name, `${name} while closed`];

export const configBehaviours = [
  {
    name: "the registry's codec strings are supported",
    observe: (api) => supportedOf(api, REGISTERED),
    expected: REGISTERED,
  },
  {
    name: 'unknown, ambiguous and video codec strings are not, nor xHE-AAC without a decoder for it',
    observe: (api) =>
      supportedOf(api, ['other', ' opus', 'pcm', 'mp4a.40', 'mp4a.40.1', 'mp4a.40.42', 'vp8', 'toString']),
    expected: [],
  },
  {
    name: 'codec strings are case-sensitive',
    observe: (api) => supportedOf(api, ['Opus']),
    expected: [],
    chromium: { because: 'it takes a spelling that the registry does not have', gives: ['Opus'] },
  },
  {
    name: 'isConfigSupported gives back a deep copy of the known members',
    async observe({ AudioDecoder }) {
      const description = Uint8Array.of(0, 0x11, 0x90).subarray(1);
      const answer = AudioDecoder.isConfigSupported(config({ codec: 'mp4a.40.2', description, other: 1 }));
      description.fill(0);
      const { supported, config: copy } = await answer;
      return { supported, ...copy, description: [...new Uint8Array(copy.description)] };
    },
    expected: { supported: true, ...config({ codec: 'mp4a.40.2' }), description: [0x11, 0x90] },
  },
  {
    name: 'an invalid configuration is a TypeError, and changes nothing',
    async observe(api) {
      const { decoder } = watch(api);
      return {
        asked: await Promise.all(invalidConfigs().map((each) => settled(api.AudioDecoder.isConfigSupported(each)))),
        configured: invalidConfigs().map((each) => outcome(() => decoder.configure(each))),
        state: decoder.state,
      };
    },
    expected: {
      asked: new Array(14).fill('TypeError'),
      configured: new Array(14).fill('TypeError'),
      state: 'unconfigured',
    },
  },
  {
    name: 'an unknown codec, or a missing description, closes the decoder later with NotSupportedError',
    observe: (api) =>
      Promise.all(
        [{ codec: 'other' }, { codec: 'vorbis' }, { codec: 'flac' }, { numberOfChannels: 6 }].map((members) =>
          failureOf(api, members),
        ),
      ),
    expected: new Array(4).fill(failsWith(NOT_SUPPORTED)),
  },
  {
    name: 'a malformed description closes the decoder with NotSupportedError',
    observe: (api) =>
      Promise.all(
        ['vorbis', 'flac', 'mp4a.40.2'].map((codec) => failureOf(api, { codec, description: new Uint8Array(3) })),
      ),
    expected: new Array(3).fill(failsWith(NOT_SUPPORTED)),
    chromium: {
      because: 'it reports an OperationError, which the specification never names',
      gives: new Array(3).fill(failsWith('DOMException OperationError')),
    },
  },
  {
    name: 'MP3, AAC, Vorbis and FLAC take their rate and channels from the stream',
    observe: (api, { mp3, adts, vorbis, flac }) =>
      Promise.all(
        [mp3, adts, vorbis, flac].map(async ({ config, packets }) => {
          const [data] = await decodeAll(api, {
            config: { ...config, sampleRate: 8000, numberOfChannels: 1 },
            packets,
          });
          return `${data.sampleRate} Hz, ${data.numberOfChannels}`;
        }),
      ),
    expected: ['48000 Hz, 2', '48000 Hz, 2', '48000 Hz, 2', '44100 Hz, 2'],
  },
  {
    name: 'configure copies the description at once',
    async observe(api, { vorbis }) {
      const description = vorbis.config.description.slice();
      const decoding = decodeAll(api, { ...vorbis, config: { ...vorbis.config, description } });
      description.fill(0);
      return areSame(samplesOf(await decoding), samplesOf(await decodeAll(api, vorbis)));
    },
    expected: true,
  },
];
