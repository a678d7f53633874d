import {
  ABORT,
  areSame,
  decodeAll,
  ENCODING,
  frameCountOf,
  INVALID_STATE,
  nextTask,
  outcome,
  samplesOf,
  settled,
  watch,
} from './tools.mjs';

/** Long enough for a callback that should not come to come. */
const QUIET_MS = 100;

const many = (packets) => new Array(10).fill(packets).flat();

async function callsOn({ decoder, feed }, { config, packets }) {
  return {
    state: decoder.state,
    decode: outcome(() => feed(packets.slice(0, 1))),
    flush: await settled(decoder.flush()),
    reset: outcome(() => decoder.reset()),
    configure: outcome(() => decoder.configure(config)),
    close: outcome(() => decoder.close()),
  };
}

const ALL_CALLS = (result) => ({ decode: result, flush: result, reset: result, configure: result, close: result });

const stopsAtOnce = (call, state) => [
  {
    name: `${call} empties the queue, aborts every flush, and calls nothing back`,
    async observe(api, { mp3 }) {
      const { decoder, outputs, errors, feed } = watch(api, mp3.config);
      feed(mp3.packets);
      const flushes = [decoder.flush(), decoder.flush()].map(settled);
      const dequeued = new Promise((resolve) => decoder.addEventListener('dequeue', resolve));
      decoder[call]();
      const atOnce = [decoder.state, decoder.decodeQueueSize];
      await Promise.all([dequeued, nextTask(QUIET_MS)]);
      return [...atOnce, ...(await Promise.all(flushes)), outputs.length, errors.length];
    },
    expected: [state, 0, ABORT, ABORT, 0, 0],
  },
  {
    name: `${call} inside the output callback makes that output the last`,
    async observe(api, { mp3 }) {
      const { decoder, outputs, errors, feed } = watch(api, mp3.config, (decoder) => decoder[call]());
      feed(many(mp3.packets));
      const flushed = await settled(decoder.flush());
      await nextTask(QUIET_MS);
      return [decoder.state, flushed, outputs.length, errors.length];
    },
    expected: [state, ABORT, 1, 0],
  },
];

export const decoderBehaviours = [
  {
    name: 'a decoder needs both callbacks',
    observe: ({ AudioDecoder }) =>
      [undefined, { output() {} }, { error() {} }, { output: 1, error() {} }].map((init) =>
        outcome(() => new AudioDecoder(init)),
      ),
    expected: new Array(4).fill('TypeError'),
  },
  {
    name: 'a new decoder is an idle EventTarget',
    observe(api) {
      const { decoder } = watch(api);
      return [`${decoder}`, decoder instanceof EventTarget, decoder.decodeQueueSize, decoder.ondequeue];
    },
    expected: ['[object AudioDecoder]', true, 0, null],
  },
  {
    name: 'each state allows its own calls',
    async observe(api, { mp3 }) {
      const closed = watch(api);
      closed.decoder.close();
      return Promise.all([watch(api), watch(api, mp3.config), closed].map((watched) => callsOn(watched, mp3)));
    },
    expected: [
      { state: 'unconfigured', ...ALL_CALLS('ok'), decode: INVALID_STATE, flush: INVALID_STATE },
      { state: 'configured', ...ALL_CALLS('ok') },
      { state: 'closed', ...ALL_CALLS(INVALID_STATE) },
    ],
  },
  {
    name: 'decode takes only chunks, and a key chunk after configure and flush',
    async observe(api, { mp3 }) {
      const { decoder, feed } = watch(api, mp3.config);
      const feedAs = (type) => outcome(() => feed([{ ...mp3.packets[0], type }]));
      const outcomes = [outcome(() => decoder.decode(mp3.packets[0])), ...['delta', 'key', 'delta'].map(feedAs)];
      await decoder.flush();
      outcomes.push(feedAs('delta'), feedAs('key'));
      decoder.configure(mp3.config);
      outcomes.push(feedAs('delta'), decoder.state);
      decoder.close();
      return outcomes.map((each) => each.replace('DOMException ', ''));
    },
    expected: ['TypeError', 'DataError', 'ok', 'ok', 'DataError', 'ok', 'DataError', 'configured'],
  },
  {
    name: 'output comes without a flush, and never inside decode',
    async observe(api, { mp3 }) {
      const { decoder, outputs, feed } = watch(api, mp3.config);
      await decoder.flush();
      feed(mp3.packets.slice(0, 3));
      const countAtOnce = outputs.length;
      while (outputs.length < 3) await nextTask(1);
      decoder.close();
      return [countAtOnce, frameCountOf(outputs)];
    },
    expected: [0, 3 * 1152],
  },
  {
    name: 'decodeQueueSize falls to 0, and dequeue tells of it',
    async observe(api, { mp3 }) {
      const { decoder, outputs, feed } = watch(api, mp3.config);
      const [heard, handled] = [[], []];
      decoder.addEventListener('dequeue', () => heard.push(decoder.decodeQueueSize));
      decoder.ondequeue = () => handled.push('replaced');
      decoder.ondequeue = function () {
        handled.push(this.decodeQueueSize);
      };
      feed(many(mp3.packets));
      const sizeAtOnce = decoder.decodeQueueSize;
      await decoder.flush();
      decoder.close();
      const neverRose = heard.every((size, index) => size <= (heard[index - 1] ?? sizeAtOnce));
      return [sizeAtOnce, heard.at(-1), neverRose, `${handled}` === `${heard}`, outputs.length];
    },
    expected: [430, 0, true, true, 430],
  },
  {
    name: 'dequeue alone can drive a whole stream, a chunk at a time',
    async observe(api, { mp3 }) {
      const { decoder, outputs, feed } = watch(api, mp3.config);
      const left = many(mp3.packets);
      await new Promise((resolve) => {
        decoder.ondequeue = () => (left.length > 0 ? feed(left.splice(0, 1)) : resolve());
        feed(left.splice(0, 1));
      });
      await decoder.flush();
      decoder.close();
      return outputs.length;
    },
    expected: 430,
  },
  {
    name: 'flushes resolve in order, each after the output of the chunks before it',
    async observe(api, { adts }) {
      const { decoder, outputs, feed } = watch(api, adts.config);
      const counts = [];
      const flushes = [0, 5, 0, 20].map((count) => {
        feed(adts.packets.slice(0, count));
        return decoder.flush().then(() => counts.push(outputs.length));
      });
      await Promise.all(flushes);
      decoder.close();
      return counts;
    },
    expected: [0, 5, 5, 25],
  },
  {
    name: 'configure changes the codec in mid-queue, and loses no output',
    async observe(api, { mp3, flac, opus }) {
      const { decoder, outputs, feed } = watch(api);
      for (const { config, packets } of [mp3, flac, opus]) {
        decoder.configure(config);
        feed(packets.slice(0, 2));
      }
      await decoder.flush();
      decoder.close();
      return outputs.map((data) => data.numberOfFrames);
    },
    expected: [1152, 1152, 4096, 4096, 648, 960],
  },
  ...stopsAtOnce('reset', 'unconfigured'),
  ...stopsAtOnce('close', 'closed'),
  {
    name: 'after resets at any moment, a stream decodes as on a new decoder',
    async observe(api, { mp3, vorbis }) {
      const { decoder, outputs, errors, feed } = watch(api);
      for (const waitMs of [0, 1, 2, 5, 10, 20]) {
        decoder.configure(mp3.config);
        feed(many(mp3.packets));
        await nextTask(waitMs);
        decoder.reset();
      }
      outputs.length = 0;
      decoder.configure(vorbis.config);
      feed(vorbis.packets);
      await decoder.flush();
      decoder.close();
      return [areSame(samplesOf(outputs), samplesOf(await decodeAll(api, vorbis))), errors];
    },
    expected: [true, []],
  },
  {
    name: 'a damaged or empty chunk closes the decoder with EncodingError, after the output before it',
    observe: (api, { opus }) =>
      Promise.all(
        [Uint8Array.of(255, 255, 255), new Uint8Array(0)].map(async (data) => {
          const { decoder, outputs, errors, feed } = watch(api, opus.config);
          feed(opus.packets.with(2, { timestamp: 0, data }));
          const flushed = await settled(decoder.flush());
          await nextTask(QUIET_MS);
          return [outputs.length, flushed, ...errors, decoder.decodeQueueSize];
        }),
      ),
    expected: new Array(2).fill([2, ENCODING, `${ENCODING} while closed`, 0]),
  },
  {
    name: 'a long chunk of PCM comes out whole, on one timeline',
    async observe(api) {
      const data = Int16Array.from({ length: 3 * 300_000 }, (_, index) => index * 7);
      const config = { codec: 'pcm-s16', sampleRate: 10_000, numberOfChannels: 3 };
      const outputs = await decodeAll(api, { config, packets: [{ timestamp: 5, data }] });
      const isOnTime = (output, index) => output.timestamp === 5 + 100 * frameCountOf(outputs.slice(0, index));
      return [areSame(samplesOf(outputs), data), outputs.every(isOnTime)];
    },
    expected: [true, true],
  },
];
